/** A site's range, from which accounts and groups draw in one sequence. */
import { DirectoryError, quote } from '../errors.js';
import type { Draft } from './draft.js';
import type { Image } from './image.js';
import type { Group } from './nodes.js';
import { isRetired } from './retired-ids.js';
import { groupWithGid, holderIn } from './sites.js';
import { faultOfId, isValidId } from './unix-names.js';

export function parseRange(text: string): { first: number; last: number } {
  const [, first, last] = /^(\d+)-(\d+)$/.exec(text) ?? [];
  if (first === undefined || last === undefined || Number(first) > Number(last)) {
    const message = `${quote(text)} is not a range of ids; write it like 20000-29999`;
    throw new DirectoryError('invalid-value', message);
  }
  for (const end of [first, last]) {
    const fault = faultOfId(end);
    if (fault) throw new DirectoryError('constraint', `the range's end ${quote(end)} ${fault}`);
  }
  return { first: Number(first), last: Number(last) };
}

/** Hands out the lowest numbers that have never been used in the site, for anything. */
export class IdSequence {
  private readonly draft: Draft;
  private readonly site: Group;
  private readonly last: number;
  private next: number;
  private readonly reserved: number[] = [];

  constructor(draft: Draft, site: Group) {
    const { first, last } = parseRange(site.record.posixRange ?? '');
    this.draft = draft;
    this.site = site;
    this.last = last;
    this.next = site.record.posixNext ?? first;
  }

  /** Throws unless one more account is sure to get a number, whatever is copied meanwhile. */
  reserve(): void {
    const number = this.firstUnused((this.reserved.at(-1) ?? this.next - 1) + 1);
    if (number === undefined) throw this.usedUp();
    this.reserved.push(number);
  }

  take(): string {
    const unused = this.firstUnused(this.next);
    this.next = (unused ?? this.last) + 1;
    const number = unused ?? this.takeReserved();
    if (number === undefined) throw this.usedUp();
    return String(number);
  }

  private firstUnused(from: number): number | undefined {
    for (let number = from; number <= this.last; number++) {
      if (isValidId(number) && !isUsed(this.draft.image, this.site, String(number))) return number;
    }
    return undefined;
  }

  /** One that has since been copied as a primary group only, and so is still nobody's `uidNumber`. */
  private takeReserved(): number | undefined {
    const { draft, site, reserved } = this;
    for (let number = reserved.pop(); number !== undefined; number = reserved.pop()) {
      if (!holderIn(draft.image, site, { part: 'uidNumber', value: String(number) })) return number;
    }
    return undefined;
  }

  private usedUp(): DirectoryError {
    const { path, record } = this.site;
    return new DirectoryError(
      'constraint',
      `the site ${quote(path)} has used up its ids, ${record.posixRange}; its manager ` +
        'can widen the range with "vodir site enable"',
    );
  }

  /** Spares the next change from going through the same numbers. */
  save(): void {
    const { draft, site, next } = this;
    if (site.record.posixNext !== next) draft.patchGroup(site, { posixNext: next });
  }
}

function isUsed(image: Image, site: Group, value: string): boolean {
  const isOfAccount = (kind: 'uidNumber' | 'gidNumber'): boolean =>
    holderIn(image, site, { part: kind, value }) !== undefined ||
    isRetired(image, site, { kind, value });
  return (
    isOfAccount('uidNumber') ||
    groupWithGid(image, site, value) !== undefined ||
    isRetired(image, site, { kind: 'group', value }) ||
    isOfAccount('gidNumber')
  );
}
