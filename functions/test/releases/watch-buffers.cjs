// Preloaded into a server. On exit it prints a bound on the most that its live buffers ever held.
const WORTH_COLLECTING = 64 * 1024 * 1024;
const held = () => process.memoryUsage().arrayBuffers;

let peak = 0;
setInterval(() => {
  // Collecting on every tick would leave a busy machine no time for anything else.
  if (held() > WORTH_COLLECTING) globalThis.gc();
  peak = Math.max(peak, held());
}, 150).unref();
process.on("exit", () => console.log(`peak buffers ${peak}`));
