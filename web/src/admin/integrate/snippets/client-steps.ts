import type { Step, Target } from "./guide";

// What the TypeScript and Python guides both say.

export function installing(code: string): Step {
  return {
    title: "Install the client",
    about: "Run this in your project, with the path of your own copy of Keyward.",
    code,
  };
}

export function startingUp({ hasFloatingSeats }: Target, code: string): Step {
  const floating =
    " Its second argument hears of each renewal of a floating seat: stop work if that verdict is not valid.";
  return {
    title: "Check at start-up",
    about: `Add this to the same file, and call unlock with your own way to ask for a key. An activated copy is not asked again.${hasFloatingSeats ? floating : ""}`,
    code,
  };
}
