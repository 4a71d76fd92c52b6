/** How a task fails: a message of one line, and a kind, for which a command has an exit code. */
import { DirectoryError, isSetupError, messageOf, SetupError } from '../errors.js';

export const EXIT = {
  failed: 1,
  invalid: 2,
  notFound: 3,
  conflict: 4,
  denied: 5,
  unreachable: 6,
  declined: 7,
  incomplete: 8,
} as const;

export type FailureKind = keyof typeof EXIT;

export class Failure extends Error {
  override readonly name = 'Failure';
  readonly kind: FailureKind;
  /** The LDAP result code, if the server refused. */
  readonly resultCode: number | undefined;

  constructor(kind: FailureKind, message: string, resultCode?: number) {
    super(message);
    this.kind = kind;
    this.resultCode = resultCode;
  }
}

export const RESULT = {
  noSuchValue: 16,
  valueExists: 20,
  noSuchObject: 32,
  invalidCredentials: 49,
  insufficientAccess: 50,
  classViolation: 65,
  notALeaf: 66,
} as const;

const RESULT_CODES: readonly [FailureKind, number[]][] = [
  ['invalid', [2, 11, 17, 18, 21, 34, 53, 64, 65]],
  ['notFound', [16, 32]],
  ['conflict', [19, 20, 66, 68, 122]],
  ['denied', [7, 8, 13, 49, 50]],
  ['unreachable', [51, 52]],
];

/** For what an ldapts call throws. */
export function requestFailure(error: unknown): Failure {
  if (error instanceof Failure) return error;
  const { code } = error as { code?: unknown };
  const message = messageOf(error);
  if (typeof code !== 'number') {
    return new Failure('unreachable', `the connection failed: ${message.replaceAll('\n', ' ')}`);
  }
  const kind = RESULT_CODES.find(([, codes]) => codes.includes(code))?.[0] ?? 'failed';
  return new Failure(kind, message.replace(/ Code: 0x[0-9a-f]+$/, ''), code);
}

export function isResult(error: unknown, code: number): boolean {
  return error instanceof Failure && error.resultCode === code;
}

/** Undefined for a fault in the program. */
export function kindOf(error: unknown): FailureKind | undefined {
  if (error instanceof Failure) return error.kind;
  if (isSetupError(error, 'not-owner')) return 'denied';
  if (isSetupError(error, 'not-empty')) return 'conflict';
  if (error instanceof SetupError) return 'failed';
  if (!(error instanceof DirectoryError)) return undefined;
  if (error.code === 'unavailable') return 'unreachable';
  if (error.code === 'outcome-unknown') return 'failed';
  return error.code === 'not-found' ? 'notFound' : 'invalid';
}

export function exitCodeFor(error: unknown): number | undefined {
  const kind = kindOf(error);
  return kind && EXIT[kind];
}
