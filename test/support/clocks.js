/** Clocks that can disagree, for `startServer`. */
import { controlledClock } from './server.js';

/** `advance` lets time pass, `step` sets the wall clock alone, and `reboot` forgets the uptime. */
export function machineClocks() {
  const time = controlledClock();
  let error = 0;
  let bootedAt = time.now();
  const clocks = {
    boot: 'first',
    wall: () => time.now() + error,
    monotonic: () => time.now() - bootedAt,
    advance: time.advance,
    step: (milliseconds) => (error += milliseconds),
    reboot() {
      bootedAt = time.now();
      clocks.boot += ' and another';
    },
  };
  return clocks;
}
