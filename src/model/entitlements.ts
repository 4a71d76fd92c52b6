/** Memberships as AARC-G069 entitlements: `<namespace>:group:<vo>:<subgroup>`. */
import { foldCase } from '../schema/prepare.js';
import type { Group } from './nodes.js';

const GROUP_MARK = ':group:';

export class Entitlements {
  /** The URN of `eduPersonEntitlement`. */
  readonly name: string;
  /** Undefined when no namespace is configured. */
  readonly prefix: string | undefined;
  /** The prefix, and then its normal form by AARC-G069 if that differs. */
  private readonly prefixes: readonly string[];
  private readonly looseNamespace: string;

  constructor(name: string, namespace: string | undefined) {
    this.name = name;
    this.prefix = namespace === undefined ? undefined : namespace + GROUP_MARK;
    const normal = this.prefix?.toLowerCase().replace(/%../g, (escape) => escape.toUpperCase());
    this.prefixes = [...new Set([this.prefix, normal])].filter((each) => each !== undefined);
    this.looseNamespace = loosely(namespace ?? '');
  }

  get areDerived(): boolean {
    return this.prefix !== undefined;
  }

  /**
   * Whether a consumer may read the value as a membership, so that it must never be assigned. They
   * pass over sub-namespaces and a URN's optional components, and some cut a value at `;` or `,`.
   */
  isReserved(value: string): boolean {
    if (this.prefix === undefined) return false;
    const text = loosely(value);
    const mark = text.lastIndexOf(GROUP_MARK);
    if (mark < 0) return false;
    const start = text.slice(0, mark + 1);
    return [':', '?', '#'].some((end) => start.includes(this.looseNamespace + end));
  }

  /** The assigned values, then one for each group that can have one. */
  valuesFor(assigned: readonly string[], groups: readonly Group[]): readonly string[] {
    if (this.prefix === undefined) return assigned;
    const derived = groups.filter((group) => !isMisread(group));
    const values = [...assigned];
    for (const prefix of this.prefixes) {
      for (const group of derived) values.push(this.valueOf(group, prefix));
    }
    return values;
  }

  /** The value that the group would have, if it has none because of its path. */
  withheldFor(group: Group): string | undefined {
    return this.areDerived && isMisread(group) ? this.valueOf(group) : undefined;
  }

  /** The names in the path of the group that a reserved value stands for. */
  namesIn(value: string): string[] {
    try {
      return value.slice(this.prefix?.length).split(':').map(decodeURIComponent);
    } catch {
      return [];
    }
  }

  private valueOf(group: Group, prefix = this.prefix): string {
    return `${prefix}${group.lineage.map(encodeName).join(':')}`;
  }
}

/**
 * Whether the group's value would be read as another group, or as a role in one. No encoding helps:
 * readers of AARC-G002 decode a value before they split it, and those of G069 take all before the
 * last `:group:` for the namespace.
 */
function isMisread(group: Group): boolean {
  return group.lineage.some((step) => {
    return /[:#]|^role=/.test(step.name) || (step !== group && step.name === 'group');
  });
}

/** The same for all spellings that some consumer, or a proxy and then a consumer, takes for one. */
function loosely(text: string): string {
  const decoded = percentDecoded(percentDecoded(foldCase(text)));
  return foldCase(decoded).replaceAll(' ', '');
}

/** Unlike `decodeURIComponent`, it does not give up at a stray `%` or a broken character. */
function percentDecoded(text: string): string {
  if (!text.includes('%')) return text;
  return text.replace(/(?:%[0-9a-f]{2})+/gi, (run) => {
    return Buffer.from(run.replaceAll('%', ''), 'hex').toString();
  });
}

function encodeName(group: Group): string {
  // A URN may hold these as they are, and G069 encodes only what it must, with ':' and '='.
  return encodeURIComponent(group.name).replace(/%(?:24|26|2B|2C|3B|40)/g, decodeURIComponent);
}
