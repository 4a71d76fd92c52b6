/** What an import did, what was wrong, and what it had no place for. */
import { DirectoryError } from '../../errors.js';

const REMARKS = {
  entry: 'left out, entries that are neither people nor groups',
  unknown: 'left out, attributes that the schema does not know',
  option: 'left out, attributes with options',
  misplaced: 'left out, attributes that have no place on such an entry',
  derived: 'left out, attributes that a server keeps for itself',
  class: 'left out, object classes',
  uid: 'left out, further uids',
  password: 'left out, passwords that cannot be verified here',
  dangling: 'left out, references to nobody',
  nesting: 'left out, nesting that is not a tree',
  expired: 'left out, memberships that have expired',
  suffixRights: 'left out, rights on the whole of the other directory',
  locked: 'suspended, because locked or expired in the source',
  expiring: 'active, with an expiry in the source that is not enforced here',
  hashed: 'plain passwords, now hashed',
  uuid: 'merged, keeping the UUID that they have here',
  reversed: "subjects read as OpenSSL's print, first RDN first",
} as const;

export type RemarkKind = keyof typeof REMARKS;

export interface Problem {
  readonly line: number;
  readonly problem: string;
}

export interface Tally {
  added: number;
  changed: number;
  unchanged: number;
}

export interface Summary {
  /** False for a dry run, and for an import that its problems stopped. */
  readonly applied: boolean;
  readonly people: Tally;
  readonly groups: Tally;
  readonly assignments: Tally;
  readonly membershipsAdded: number;
  readonly problems: readonly Problem[];
  readonly remarks: readonly { kind: string; text: string; count: number; names: string[] }[];
}

export class Report {
  readonly people: Tally = { added: 0, changed: 0, unchanged: 0 };
  readonly groups: Tally = { added: 0, changed: 0, unchanged: 0 };
  readonly assignments: Tally = { added: 0, changed: 0, unchanged: 0 };
  membershipsAdded = 0;
  readonly problems: Problem[] = [];
  private readonly remarks = new Map<string, { count: number; names: Set<string> }>();

  remark(kind: RemarkKind, name: string): void {
    const remark = this.remarks.get(kind) ?? { count: 0, names: new Set<string>() };
    this.remarks.set(kind, remark);
    remark.count++;
    remark.names.add(name);
  }

  /** For what two steps may both come upon. */
  remarkOnce(kind: RemarkKind, name: string): void {
    if (!this.remarks.get(kind)?.names.has(name)) this.remark(kind, name);
  }

  /** Anything but a refusal is a fault in the server, and is thrown again. */
  refuse(line: number, error: unknown): void {
    if (!(error instanceof DirectoryError)) throw error;
    this.problems.push({ line, problem: error.message });
  }

  summary(applied: boolean): Summary {
    const { people, groups, assignments, membershipsAdded } = this;
    const problems = this.problems.toSorted((a, b) => a.line - b.line);
    const remarks = Object.entries(REMARKS).flatMap(([kind, text]) => {
      const remark = this.remarks.get(kind);
      return remark ? [{ kind, text, count: remark.count, names: [...remark.names] }] : [];
    });
    return { applied, people, groups, assignments, membershipsAdded, problems, remarks };
  }
}
