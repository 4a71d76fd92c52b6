/** Walks LDIF's logical lines: folded lines are joined and comments are left out. */

const SPACE = 0x20;
const TAB = 0x09;
const HASH = 0x23;

export class LdifLines {
  readonly #text: string;
  #position = 0;
  #linesRead = 0;
  /** Where the line last returned begins, counting from 1. */
  number = 0;
  /** What came before it: an empty line, a line of only white space, or neither. */
  gap: 'empty' | 'white' | 'none' = 'none';

  constructor(text: string) {
    this.#text = text.includes('\r') ? text.replace(/\r\n?/g, '\n') : text;
  }

  next(): string | undefined {
    this.gap = 'none';
    while (this.#position < this.#text.length) {
      const line = this.#physicalLine();
      this.number = this.#linesRead;
      const first = line.charCodeAt(0);
      if (line === '') {
        this.gap = 'empty';
      } else if ((first === SPACE || first === TAB) && line.trim() === '') {
        if (this.gap === 'none') this.gap = 'white';
      } else {
        const unfolded = this.#unfold(line);
        if (first !== HASH) return unfolded;
      }
    }
    return undefined;
  }

  #unfold(start: string): string {
    let line = start;
    // White space belongs to the value only if more of the value follows it.
    let white: string | undefined;
    while (this.#text.charCodeAt(this.#position) === SPACE) {
      const continuation = this.#physicalLine().slice(1);
      if (continuation.trim() === '') {
        white = (white ?? '') + continuation;
      } else {
        line += (white ?? '') + continuation;
        white = undefined;
      }
    }
    if (white !== undefined) this.#stepBack();
    return line;
  }

  #physicalLine(): string {
    const lineFeed = this.#text.indexOf('\n', this.#position);
    const end = lineFeed < 0 ? this.#text.length : lineFeed;
    const line = this.#text.slice(this.#position, end);
    this.#position = end + 1;
    this.#linesRead++;
    return line;
  }

  #stepBack(): void {
    this.#position = this.#text.lastIndexOf('\n', this.#position - 2) + 1;
    this.#linesRead--;
  }
}
