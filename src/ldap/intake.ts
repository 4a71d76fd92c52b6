/** A client's bytes, made into messages one at a time. What may not be sent is dropped unread. */
import { DirectoryError } from '../errors.js';
import type { Account, Hold } from './budget.js';
import type { Limits } from './limits.js';
import { decodeMessage, readHeading, refusedMessage, type Heading } from './wire/decode.js';
import { Framer } from './wire/framer.js';
import type { Message } from './wire/requests.js';

/** Decoding this much costs no more than an answer does, so the right can be checked after it. */
const SHORT_BYTES = 4096;
/** A bind or a StartTLS, with room to spare. */
const LONGEST_SIGN_IN = 1024;

interface Options {
  readonly limits: Limits;
  readonly account: Account;
  /** Throws unless the caller may send such a message. */
  readonly admit: (heading: Heading) => void;
}

export class Intake {
  private readonly options: Options;
  private readonly framer = new Framer();
  private readonly hold: Hold;
  /** The size of the long message that is arriving, once it has been admitted. */
  private admitted = 0;

  constructor(options: Options) {
    this.options = options;
    this.hold = options.account.hold();
  }

  get buffered(): number {
    return this.framer.buffered;
  }

  /** Whether more input can wait in the kernel until this has been dealt with. */
  get isFull(): boolean {
    return this.framer.buffered > SHORT_BYTES || this.framer.isSkipping;
  }

  /** Whether all that waits is one small request of the kind that comes before signing in. */
  get isSigningIn(): boolean {
    return this.framer.buffered <= LONGEST_SIGN_IN && this.framer.startsWithBindOrExtended;
  }

  push(chunk: Buffer): void {
    this.framer.push(chunk);
  }

  /** Throws `busy` if there is no room for what it is left holding. */
  weigh(): void {
    this.hold.resize(Math.max(this.framer.capacity, this.admitted));
  }

  /** Throws if the connection cannot go on. */
  next(isBound: boolean): Message | undefined {
    const { framer } = this;
    const { limits } = this.options;
    const size = framer.nextSize(isBound ? limits.messageBytes : limits.anonymousMessageBytes);
    if (size === undefined) return undefined;
    if (size > SHORT_BYTES && this.admitted === 0) {
      const start = framer.start();
      if (start === undefined) return undefined;
      const refusal = this.admitOrSkip(readHeading(start, size));
      if (refusal !== undefined) return refusal;
    }
    const frame = framer.take();
    if (frame === undefined) return undefined;
    if (this.admitted > 0) {
      this.admitted = 0;
      this.hold.resize(Math.min(this.hold.bytes, framer.capacity));
    }
    return decodeMessage(frame, limits);
  }

  close(): void {
    this.framer.clear();
    this.hold.release();
  }

  private admitOrSkip(heading: Heading): Message | undefined {
    try {
      this.options.admit(heading);
      this.hold.resize(Math.max(this.framer.capacity, heading.size));
      this.admitted = heading.size;
      return undefined;
    } catch (error) {
      if (!(error instanceof DirectoryError)) throw error;
      this.framer.skip();
      return refusedMessage(heading.id, heading.kind, error);
    }
  }
}
