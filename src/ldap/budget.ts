/**
 * The memory that all clients together may make the server hold. Whatever outlives one turn of the
 * event loop is a `Hold` in its connection's `Account`, and accounts draw on shares of one `Budget`.
 * Sizes are estimates that err on the large side.
 */
import type { Access } from '../directory/access.js';
import { DirectoryError } from '../errors.js';

/** Each connection has this much outside the budget, so a full share stops no ordinary request. */
const ALLOWANCE = 8 * 1024;
/** What the managers of everything may have staged, outside the heap: a few million people. */
export const WHOLE_IMPORT_BYTES = 2 * 1024 ** 3;

export interface Share {
  readonly key: string;
  /** Completes "there is no memory to spare for …". */
  readonly holders: string;
  readonly bytes: number;
}

const WHOLE_IMPORTS: Share = { key: 'imports', holders: 'imports', bytes: WHOLE_IMPORT_BYTES };

export class Budget {
  readonly bytes: number;
  /** Beside the budget, since the whole directory may be far larger than it. */
  readonly wholeImports = new Account(this, () => [WHOLE_IMPORTS]);
  private readonly used = new Map<string, number>();
  private exhausted = new Map<string, Share>();

  constructor(bytes: number) {
    this.bytes = bytes;
  }

  get usedBytes(): number {
    return this.used.get('all') ?? 0;
  }

  /** Narrowest first. Those who were granted nothing can never take more than a quarter in all. */
  sharesFor({ self, isAuthenticated, isGranted, managesAll }: Access): Share[] {
    const all = this.share('all', 'more requests', 1);
    if (managesAll) return [all];
    if (!isAuthenticated) return [this.share('strangers', 'callers without a bind', 1 / 8), all];
    const own = (part: number): Share => this.share(`${self?.id}`, 'this entity', part);
    if (isGranted) return [own(1 / 2), all];
    return [own(1 / 16), this.share('ungranted', 'entities without rights', 1 / 8), all];
  }

  /** Throws `busy`, and takes nothing, unless every share has room. */
  take(shares: readonly Share[], bytes: number): void {
    const full = shares.find(({ key, bytes: most }) => (this.used.get(key) ?? 0) + bytes > most);
    if (full === undefined) return this.add(shares, bytes);
    this.exhausted.set(full.key, full);
    throw new DirectoryError(
      'busy',
      `there is no memory to spare for ${full.holders}; try again soon, or ask for less at once ` +
        '(the setting limits.memoryBytes)',
    );
  }

  add(shares: readonly Share[], bytes: number): void {
    for (const { key } of shares) {
      const used = (this.used.get(key) ?? 0) + bytes;
      if (used === 0) this.used.delete(key);
      else this.used.set(key, used);
    }
  }

  /** The shares that have refused something since the last call, by key. */
  takeExhausted(): ReadonlyMap<string, Share> {
    const { exhausted } = this;
    this.exhausted = new Map();
    return exhausted;
  }

  private share(key: string, holders: string, part: number): Share {
    return { key, holders, bytes: this.bytes * part };
  }
}

export class Account {
  /** Those that it draws on. Empty while it is within its allowance. */
  shares: readonly Share[] = [];
  private readonly budget: Budget;
  private readonly sharesNow: () => readonly Share[];
  private held = 0;

  constructor(budget: Budget, sharesNow: () => readonly Share[]) {
    this.budget = budget;
    this.sharesNow = sharesNow;
  }

  hold(bytes = 0): Hold {
    const hold = new Hold(this);
    hold.resize(bytes);
    return hold;
  }

  change(bytes: number): void {
    const drawn = Math.max(0, this.held - ALLOWANCE);
    const step = Math.max(0, this.held + bytes - ALLOWANCE) - drawn;
    if (step > 0) {
      // A bind or a new right may have moved the caller since it last drew.
      const shares = this.sharesNow();
      this.budget.add(this.shares, -drawn);
      this.budget.add(shares, drawn);
      if (drawn > 0) this.shares = shares;
      this.budget.take(shares, step);
      this.shares = shares;
    } else if (step < 0) {
      this.budget.add(this.shares, step);
      if (drawn + step === 0) this.shares = [];
    }
    this.held += bytes;
  }
}

export class Hold {
  bytes = 0;
  isReleased = false;
  private readonly account: Account;

  constructor(account: Account) {
    this.account = account;
  }

  /** Throws `busy`, and stays as it was, if there is no room. */
  resize(bytes: number): void {
    if (this.isReleased || bytes === this.bytes) return;
    this.account.change(bytes - this.bytes);
    this.bytes = bytes;
  }

  grow(bytes: number): void {
    this.resize(this.bytes + bytes);
  }

  release(): void {
    this.resize(0);
    this.isReleased = true;
  }
}
