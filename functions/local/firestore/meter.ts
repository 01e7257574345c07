// Counts reads, writes and round trips, for the cost tests and the benchmark.
export interface Usage {
  /** Document reads, as Google bills them. */
  reads: number;
  /** Writes and deletes that were applied. */
  writes: number;
  calls: number;
  /** The longest chain of calls in which each began after the one before had finished. */
  roundTrips: number;
  /** Calls that had to wait for a lock. */
  lockWaits: number;
  /** Transactions that were aborted to break a cycle of waits. */
  deadlocks: number;
}

export interface UsageMeter {
  reset(): void;
  read(): Usage;
}

/** Adds one call's cost to the meter. */
export interface CallCost {
  reads(count: number): void;
  writes(count: number): void;
  lockWait(): void;
  deadlock(): void;
  close(): void;
}

const noUsage = (): Usage => ({
  reads: 0,
  writes: 0,
  calls: 0,
  roundTrips: 0,
  lockWaits: 0,
  deadlocks: 0,
});

export class CallMeter implements UsageMeter {
  private usage = noUsage();

  reset(): void {
    this.usage = noUsage();
  }

  read(): Usage {
    return { ...this.usage };
  }

  /** Counts a call. One that is in flight at a reset goes on adding to the figures that were thrown away. */
  startCall(): CallCost {
    const { usage } = this;
    const depth = usage.roundTrips + 1;
    usage.calls++;
    return {
      reads: (count) => void (usage.reads += count),
      writes: (count) => void (usage.writes += count),
      lockWait: () => void usage.lockWaits++,
      deadlock: () => void usage.deadlocks++,
      close: () => void (usage.roundTrips = Math.max(usage.roundTrips, depth)),
    };
  }
}
