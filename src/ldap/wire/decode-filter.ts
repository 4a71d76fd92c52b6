import type { ComparisonFilter, ExtensibleFilter, Filter } from '../../entries/requests.js';
import { DirectoryError } from '../../errors.js';
import type { SubstringPattern } from '../../schema/schema.js';
import { MalformedError, SEQUENCE, type BerReader } from './ber.js';

export interface FilterLimits {
  readonly filterDepth: number;
  readonly filterItems: number;
}

const AND = 0xa0;
const OR = 0xa1;
const NOT = 0xa2;
const SUBSTRINGS = 0xa4;
const PRESENT = 0x87;
const EXTENSIBLE = 0xa9;
const COMPARISONS = new Map<number, ComparisonFilter['kind']>([
  [0xa3, 'equal'],
  [0xa5, 'atLeast'],
  [0xa6, 'atMost'],
  [0xa8, 'approximate'],
]);

export function decodeFilter(reader: BerReader, limits: FilterLimits): Filter {
  return new FilterDecoder(limits).decode(reader, 1);
}

class FilterDecoder {
  private readonly limits: FilterLimits;
  private items = 0;

  constructor(limits: FilterLimits) {
    this.limits = limits;
  }

  decode(reader: BerReader, depth: number): Filter {
    this.countItem();
    if (depth > this.limits.filterDepth) {
      throw new DirectoryError(
        'limit-exceeded',
        `a filter may be nested ${this.limits.filterDepth} deep (the setting limits.filterDepth)`,
      );
    }
    const tag = reader.peek();
    if (tag === undefined) throw new MalformedError('a filter is missing');
    if (tag === PRESENT) return { kind: 'present', attribute: reader.value(PRESENT) };

    const content = reader.enter(tag);
    const comparison = COMPARISONS.get(tag);
    if (comparison) return { kind: comparison, attribute: content.value(), value: content.value() };
    switch (tag) {
      case AND:
      case OR: {
        const filters: Filter[] = [];
        while (content.hasMore) filters.push(this.decode(content, depth + 1));
        return { kind: tag === AND ? 'and' : 'or', filters };
      }
      case NOT: {
        const filter = this.decode(content, depth + 1);
        if (content.hasMore) throw new MalformedError('a NOT holds more than one filter');
        return { kind: 'not', filter };
      }
      case SUBSTRINGS: {
        const attribute = content.value();
        return { kind: 'substrings', attribute, pattern: this.pattern(content.enter(SEQUENCE)) };
      }
      case EXTENSIBLE:
        return decodeExtensible(content);
      default:
        throw new MalformedError('a filter is of no known kind');
    }
  }

  private pattern(reader: BerReader): SubstringPattern {
    const isEmpty = !reader.hasMore;
    const initial = reader.optionalValue(0x80);
    const any: string[] = [];
    while (reader.peek() === 0x81) {
      this.countItem();
      any.push(reader.value(0x81));
    }
    const final = reader.optionalValue(0x82);
    if (isEmpty || reader.hasMore) {
      throw new DirectoryError(
        'protocol',
        'a substring filter has no parts, or has them out of order',
      );
    }
    return { initial, any, final };
  }

  private countItem(): void {
    if (++this.items <= this.limits.filterItems) return;
    throw new DirectoryError(
      'limit-exceeded',
      `a filter may have ${this.limits.filterItems} items (the setting limits.filterItems)`,
    );
  }
}

function decodeExtensible(reader: BerReader): ExtensibleFilter {
  const rule = reader.optionalValue(0x81);
  const attribute = reader.optionalValue(0x82);
  const value = reader.value(0x83);
  const inDn = reader.peek() === 0x84 && reader.boolean(0x84);
  return { kind: 'extensible', rule, attribute, value, inDn };
}
