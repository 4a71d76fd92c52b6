/** The updates of an open transaction (RFC 5805), which wait until its end. */
import { randomUUID } from 'node:crypto';
import type { Access } from '../directory/access.js';
import type { Writer } from '../directory/writer.js';
import { DirectoryError } from '../errors.js';
import type { Steps } from '../model/steps.js';
import { ORDINARY_BYTES } from './admission.js';
import type { Hold } from './budget.js';
import type { Limits } from './limits.js';
import type { ResponseControl } from './wire/encode.js';

/** A change from more input than this may keep the other nodes of a cluster waiting. */
export const MANY_BYTES = 1024 * 1024;
const MANY_UPDATES = 1000;
/** Whoever manages nothing can change only its own entry, and all are checked in one go. */
const MOST_OWN_UPDATES = 32;

/** Returns the controls for its response. */
export type Update = (writer: Writer) => Steps<readonly ResponseControl[]>;

interface Queued {
  readonly messageId: number;
  readonly size: number;
  readonly hold: Hold;
  readonly prepare: () => Promise<Update>;
}

export class Transaction {
  readonly id = randomUUID();
  queued: Queued[] = [];
  /** An update was refused before it could be queued, so the rest must not be committed. */
  failure: { messageId: number; error: DirectoryError } | undefined;
  private readonly limits: Limits;
  private bytes = 0;

  constructor(limits: Limits) {
    this.limits = limits;
  }

  get isLarge(): boolean {
    return this.queued.length > MANY_UPDATES || this.bytes > MANY_BYTES;
  }

  add(update: Queued, access: Access): void {
    this.queued.push(update);
    this.bytes += update.size;
    const error = this.failure?.error ?? this.excessFor(access);
    if (error === undefined) return;
    this.spoil(update.messageId, error);
    throw error;
  }

  spoil(messageId: number, error: DirectoryError): void {
    this.failure ??= { messageId, error };
    this.release();
  }

  release(): void {
    for (const { hold } of this.queued) hold.release();
    this.queued = [];
  }

  private excessFor({ managesAny }: Access): DirectoryError | undefined {
    const { transactionUpdates, transactionBytes } = this.limits;
    const count = this.queued.length;
    if (!managesAny && (count > MOST_OWN_UPDATES || this.bytes > ORDINARY_BYTES)) {
      return new DirectoryError('forbidden', 'only a manager may make a transaction this large');
    }
    if (count <= transactionUpdates && this.bytes <= transactionBytes) return undefined;
    return new DirectoryError(
      'limit-exceeded',
      `a transaction may hold ${transactionUpdates} updates and ${transactionBytes} bytes ` +
        '(the settings limits.transactionUpdates and limits.transactionBytes)',
    );
  }
}
