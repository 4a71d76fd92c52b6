/** Lets a command take back its half-written files when it is told to stop. */
import { constants } from 'node:os';

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

const cleanUps = new Set<() => void>();

/** The process ends right after `cleanUp`, which must not wait. Returns what calls it off. */
export function onInterrupt(cleanUp: () => void): () => void {
  if (cleanUps.size === 0) for (const signal of SIGNALS) process.on(signal, end);
  cleanUps.add(cleanUp);
  return () => {
    cleanUps.delete(cleanUp);
    if (cleanUps.size === 0) stopListening();
  };
}

function stopListening(): void {
  for (const signal of SIGNALS) process.off(signal, end);
}

function end(signal: NodeJS.Signals): void {
  try {
    for (const cleanUp of [...cleanUps].reverse()) cleanUp();
  } finally {
    // A shell stops its script only if the signal itself has ended the command.
    stopListening();
    process.kill(process.pid, signal);
    // A container's first process outlives a signal that it does not handle.
    process.exit(128 + constants.signals[signal]);
  }
}
