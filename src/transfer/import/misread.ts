/** Leaves out what no write may bring in. An export has it, if the directory held it from before. */
import type { Attribute } from '../../entries/requests.js';
import type { Vocabulary } from '../../model/vocabulary.js';
import { withheld } from '../../model/withholding.js';
import type { Report } from './report.js';

const MAY_HOLD_MISREAD = /^(?:voAttribute$|eduPersonEntitlement(?:;|$))/;

export function withoutMisread(
  attributes: readonly Attribute[],
  vocabulary: Vocabulary,
  report: Report,
): readonly Attribute[] {
  if (!attributes.some(({ name }) => MAY_HOLD_MISREAD.test(name))) return attributes;
  return attributes.flatMap((attribute) => {
    const { name, values } = attribute;
    if (!MAY_HOLD_MISREAD.test(name)) return attribute;
    const texts = name === 'voAttribute' ? values : values.map((value) => `${name}=${value}`);
    const misread = misreadAmong(texts, vocabulary);
    if (misread.size === 0) return attribute;
    for (const text of misread) report.remark('misread', text);
    const kept = values.filter((_, index) => !misread.has(texts[index] ?? ''));
    return kept.length > 0 ? { name, values: kept } : [];
  });
}

function misreadAmong(texts: readonly string[], vocabulary: Vocabulary): Set<string> {
  const suspects = texts.flatMap((text) => {
    const parsed = vocabulary.tryParse(text);
    return parsed && vocabulary.canBeMisread(parsed.name) ? { ...parsed, text } : [];
  });
  const attributes: Record<string, string[]> = {};
  for (const { name, value } of suspects) {
    const values = (attributes[name] ??= []);
    if (value !== undefined) values.push(value);
  }
  const refused = new Set(withheld(vocabulary, attributes).map((each) => vocabulary.format(each)));
  const misread = suspects.filter((each) => refused.has(vocabulary.format(each)));
  return new Set(misread.map(({ text }) => text));
}
