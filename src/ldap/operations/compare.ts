import { checkAssertion } from '../../entries/search/assertion.js';
import { UNDEFINED } from '../../entries/search/equality.js';
import { familyEqualityTest } from '../../entries/search/filter.js';
import { DirectoryError, quote } from '../../errors.js';
import type { AttributeType } from '../../schema/schema.js';
import type { Call } from '../call.js';
import { COMPARE_FALSE, COMPARE_TRUE } from '../result-codes.js';
import type { Result } from '../wire/encode.js';
import type { CompareRequest } from '../wire/requests.js';

/** Questions with a plain "no" for an answer, also where the entry has no such values at all. */
const YES_OR_NO = new Set(
  'member uniqueMember memberUid voDirectMember memberOf isMemberOf voEffective voIdentity'.split(
    ' ',
  ),
);

export function compare(call: Call<CompareRequest>): Result {
  const { dn, attribute, value } = call.request;
  const view = call.view();
  const { tree } = view;
  const address = tree.familiarAddress(dn);
  const description = tree.requireDescription(attribute);
  const { type, options } = description;
  if (type.equality === undefined) {
    throw new DirectoryError('no-matching-rule', `${type.name} has no equality rule`);
  }
  const test = familyEqualityTest(tree, description, value);
  if (test === UNDEFINED && type.name !== 'userPassword') throw invalid(type, value);
  const { entry } = view.locate(address);
  checkAssertion(entry, call.controls);
  if (type.name === 'userPassword') {
    throw new DirectoryError('forbidden', 'passwords cannot be compared; bind to check one');
  }

  const truth = test(entry);
  if (truth === undefined) throw invalid(type, value);
  if (truth) return COMPARE_TRUE;
  if (YES_OR_NO.has(type.name + options)) return COMPARE_FALSE;
  if (type.family.some((member) => entry.hasUnder(member, options))) return COMPARE_FALSE;
  throw new DirectoryError('no-such-value', `the entry has no ${type.name}${options}`);
}

function invalid({ name }: AttributeType, value: string): DirectoryError {
  const cause = name === 'voEffective' ? 'names no known group and attribute' : 'is not valid';
  return new DirectoryError('invalid-value', `${quote(value)} ${cause} for ${name}`);
}
