/**
 * The caller's rights while it makes one change. They can shrink from step to step, but never grow:
 * a change may still fail or undo itself, and what it had let the caller see would then be told by
 * its result code, with nothing in the log.
 */
import type { Entity } from '../model/nodes.js';
import type { Access, Outset } from './access.js';
import { noteKnown, requireKnownPassword } from './sign-in/own-password.js';

export class ChangeRights {
  private readonly unlimited: () => Access;
  /** Undefined for a manager of everything, who has nothing to gain. */
  private readonly outset: Outset | undefined;
  private readonly hashesAtOutset: readonly string[];
  private last: { unlimited: Access; limited: Access } | undefined;

  constructor(unlimited: () => Access) {
    const access = unlimited();
    this.unlimited = unlimited;
    this.outset = access.managesAll ? undefined : access.asOutset();
    this.hashesAtOutset = access.self?.record.passwords ?? [];
  }

  get access(): Access {
    const unlimited = this.unlimited();
    if (this.outset === undefined) return unlimited;
    if (this.last?.unlimited !== unlimited) {
      this.last = { unlimited, limited: unlimited.limitedTo(this.outset) };
    }
    return this.last.limited;
  }

  /** To be called before the entity is made a member. */
  noteJoining(entity: Entity): void {
    if (this.outset && !this.access.canReadEntity(entity)) this.outset.newcomers.add(entity);
  }

  /**
   * Throws unless the caller may have these as its own passwords. A certificate is enough for
   * dropping some, but a password that has since been reset is not.
   */
  claimPasswords(hashes: readonly string[]): void {
    const added = hashes.filter((hash) => !this.hashesAtOutset.includes(hash));
    const dropsAny = this.hashesAtOutset.some((hash) => !hashes.includes(hash));
    const hasGivenOne = this.access.knownHashes.length > 0;
    if (added.length === 0 && !(dropsAny && hasGivenOne)) return;
    requireKnownPassword(this.access, this.hashesAtOutset);
    noteKnown(this.access, added);
  }
}
