// A handover is a seat that one site or machine gave up, and another took. These rules are pure.

const FEWEST_UNUSUAL = 5;
const UNUSUAL_PER_SEAT = 2;

export interface Move {
  kind: "taken" | "freed";
  /** Null where the audit row did not keep it. Such a place is like no other. */
  place: string | null;
}

export interface Handovers {
  handovers: number;
  /** Those in which either place is unknown. */
  unnamed: number;
}

/** How many handovers are unusual. With no limit, nobody has to give a seat up to share a key. */
export function unusualFrom(activationLimit: number | null): number {
  return Math.max(FEWEST_UNUSUAL, UNUSUAL_PER_SEAT * (activationLimit ?? Infinity));
}

/** `moves` are oldest first. A place that takes back its own seat, as after a reinstall, is none. */
export function handoversIn(moves: Move[]): Handovers {
  const vacated: Move["place"][] = [];
  const tally = { handovers: 0, unnamed: 0 };
  for (const { kind, place } of moves) {
    if (kind === "freed") vacated.push(place);
    else if (place !== null && vacated.includes(place)) vacated.splice(vacated.indexOf(place), 1);
    else if (vacated.length > 0) {
      tally.handovers += 1;
      if (vacated.shift() === null || place === null) tally.unnamed += 1;
    }
  }
  return tally;
}
