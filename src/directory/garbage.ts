/** More than V8 lets buffers grow before it starts to collect. */
const PRESSURE_BYTES = 80 << 20;
/** By then, the answer has been sent and the searches under way have left the old image. */
const DELAY_MS = 1000;

let timer: NodeJS.Timeout | undefined;

/**
 * After a long write, a whole image and the store's batch are garbage, which a quiet server would
 * keep for good. Node.js can only be asked for a collection that stops everything. A large buffer
 * starts one that goes in steps, and takes no memory as long as it is not touched.
 */
export function collectSoon(): void {
  clearTimeout(timer);
  timer = setTimeout(() => Buffer.allocUnsafeSlow(PRESSURE_BYTES), DELAY_MS).unref();
}
