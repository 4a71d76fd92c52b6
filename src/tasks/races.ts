/** For a task that reads and then writes, while others may write in between. */
import { Ber, Control, type BerWriter, type Filter } from 'ldapts';
import { quote } from '../errors.js';
import { Failure, isResult } from './failure.js';

const ASSERTION = '1.3.6.1.1.12';
const ALREADY_EXISTS = 68;
const ASSERTION_FAILED = 122;

/** The update is made only if the entry matches the filter at that instant (RFC 4528). */
export class Assertion extends Control {
  private readonly filter: Filter;

  constructor(filter: Filter) {
    super(ASSERTION, { critical: true });
    this.filter = filter;
  }

  protected override writeControl(writer: BerWriter): void {
    writer.startSequence(Ber.OctetString);
    this.filter.write(writer);
    writer.endSequence();
  }
}

export function isAssertionFailure(error: unknown): boolean {
  return isResult(error, ASSERTION_FAILED);
}

export function isAlreadyThere(error: unknown): boolean {
  return isResult(error, ALREADY_EXISTS);
}

export function changedMeanwhile(name: string): Failure {
  return new Failure(
    'conflict',
    `${quote(name)} was changed meanwhile, so nothing was done; try again`,
  );
}
