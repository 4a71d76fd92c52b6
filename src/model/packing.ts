/**
 * Holds a JSON value in memory as one short string. An entity's record is some thirty objects;
 * packed, it takes a fifth of the room and gives the collector nothing to trace. It unpacks several
 * times faster than JSON parses. The form is private to a process, and is never stored.
 */

export type Packed = string;

// Each value starts with one character. Those below SHORTEST_TAG are the lengths of short strings.
const LONG_STRING = 0xf0;
const NUMBER = 0xf1;
const TRUE = 0xf2;
const LIST = 0xf3;
const SINGLE = 0xf4;
const OBJECT = 0xf5;
const END = 0xf6;
const SHORTEST_TAG = LONG_STRING;

/** Names of properties are numbered as they are met. Any beyond this many are spelled out. */
const MOST_NAMES = 10_000;
const names: string[] = [];
const numbers = new Map<string, number>();

export function pack(value: unknown): Packed {
  const parts: string[] = [];
  packInto(parts, value);
  return parts.join('');
}

function packInto(parts: string[], value: unknown): void {
  if (typeof value === 'string') {
    const isShort = value.length < SHORTEST_TAG;
    parts.push(isShort ? char(value.length) : char(LONG_STRING) + digits(value.length), value);
  } else if (value === true) {
    parts.push(char(TRUE));
  } else if (typeof value === 'number' && Number.isSafeInteger(value)) {
    parts.push(char(NUMBER), char(value < 0 ? 1 : 0), digits(Math.abs(value)));
  } else if (Array.isArray(value)) {
    parts.push(char(value.length === 1 ? SINGLE : LIST));
    for (const item of value) packInto(parts, item);
    if (value.length !== 1) parts.push(char(END));
  } else if (typeof value === 'object' && value !== null) {
    parts.push(char(OBJECT));
    for (const name in value) {
      const item = (value as Record<string, unknown>)[name];
      // As in JSON.
      if (item === undefined) continue;
      const number = numberOf(name);
      parts.push(digits(number === undefined ? 1 : number + 2));
      if (number === undefined) packInto(parts, name);
      packInto(parts, item);
    }
    parts.push(digits(0));
  } else {
    throw new Error('a record holds a value of a kind that none should have');
  }
}

function numberOf(name: string): number | undefined {
  let number = numbers.get(name);
  // Attribute options such as `;time-1700000000` are seldom met twice, and would fill the table.
  if (number === undefined && names.length < MOST_NAMES && !name.includes(';')) {
    numbers.set(name, (number = names.push(name) - 1));
  }
  return number;
}

function char(code: number): string {
  return String.fromCharCode(code);
}

/** Seven bits to a character, lowest first. The top bit says that more follow. */
function digits(number: number): string {
  if (number < 0x80) return char(number);
  const codes: number[] = [];
  let rest = number;
  for (let higher; (higher = Math.floor(rest / 0x80)) > 0; rest = higher) {
    codes.push(0x80 + (rest - higher * 0x80));
  }
  return String.fromCharCode(...codes, rest);
}

export function unpack(packed: Packed): unknown {
  return new Unpacker(packed).value();
}

class Unpacker {
  private readonly text: Packed;
  private at = 0;

  constructor(text: Packed) {
    this.text = text;
  }

  value(): unknown {
    const tag = this.text.charCodeAt(this.at++);
    switch (tag) {
      case SINGLE:
        return [this.value()];
      case NUMBER:
        return this.text.charCodeAt(this.at++) === 1 ? -this.number() : this.number();
      case OBJECT:
        return this.object();
      case LIST:
        return this.list();
      case TRUE:
        return true;
      default: {
        const length = tag === LONG_STRING ? this.number() : tag;
        return this.text.slice(this.at, (this.at += length));
      }
    }
  }

  private list(): unknown[] {
    const items: unknown[] = [];
    while (this.text.charCodeAt(this.at) !== END) items.push(this.value());
    this.at++;
    return items;
  }

  private object(): object {
    const object: Record<string, unknown> = {};
    for (let code = this.number(); code !== 0; code = this.number()) {
      const name = (code === 1 ? this.value() : names[code - 2]) as string;
      object[name] = this.value();
    }
    return object;
  }

  private number(): number {
    let number = 0;
    for (let weight = 1; ; weight *= 0x80) {
      const code = this.text.charCodeAt(this.at++);
      number += (code & 0x7f) * weight;
      if (code < 0x80) return number;
    }
  }
}
