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

  constructor(draft: Draft, site: Group) {
    const { first, last } = parseRange(site.record.posixRange ?? '');
    this.draft = draft;
    this.site = site;
    this.last = last;
    this.next = site.record.posixNext ?? first;
  }

  take(): string {
    const { draft, site } = this;
    while (this.next <= this.last) {
      const number = this.next++;
      if (isValidId(number) && !isUsed(draft.image, site, String(number))) return String(number);
    }
    throw new DirectoryError(
      'constraint',
      `the site ${quote(site.path)} has used up its ids, ${site.record.posixRange}; its manager ` +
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
