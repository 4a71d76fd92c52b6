/** The attributes that make a Unix account, and those that a site seals. */
import type { Attributes } from './records.js';
import { baseName } from './stored-names.js';
import { faultOfHome, faultOfId, faultOfLogin } from './unix-names.js';

export const ACCOUNT_URNS = {
  xlogin: 'urn:unicore:attrType:xlogin',
  uidNumber: 'urn:oid:1.3.6.1.1.1.1.0',
  gidNumber: 'urn:oid:1.3.6.1.1.1.1.1',
  homeDirectory: 'urn:oid:1.3.6.1.1.1.1.3',
} as const;

export type AccountPart = keyof typeof ACCOUNT_URNS;
export type Account = Partial<Record<AccountPart, string>>;
export const ACCOUNT_PARTS = Object.keys(ACCOUNT_URNS) as AccountPart[];

export const FAULT_OF: Record<AccountPart, (value: string) => string | undefined> = {
  xlogin: faultOfLogin,
  uidNumber: faultOfId,
  gidNumber: faultOfId,
  homeDirectory: faultOfHome,
};

export const SEALED_URNS = {
  loginShell: 'urn:oid:1.3.6.1.1.1.1.4',
  sshPublicKey: 'urn:oid:1.3.6.1.4.1.24552.500.1.1.1.13',
};

const ACCOUNT_SPELLINGS = spellingsOf(ACCOUNT_URNS);
const SEALED_SPELLINGS = spellingsOf(SEALED_URNS);

/** Each URN with those that a consumer takes for it; see `aliases.ts`. */
function spellingsOf(urns: Record<string, string>): ReadonlySet<string> {
  const mace = (name: string): string => `urn:mace:dir:attribute-def:${name}`;
  const all = Object.entries(urns).flatMap(([name, urn]) => [
    urn,
    mace(name),
    mace(urn.replace('urn:oid:', '')),
  ]);
  return new Set(all.map((urn) => urn.toLowerCase()));
}

function spellingOf(name: string): string {
  return baseName(name)
    .replace(/[?#].*/, '')
    .toLowerCase();
}

/** Also with options, or under an alias. */
export function isAccountAttribute(name: string): boolean {
  return ACCOUNT_SPELLINGS.has(spellingOf(name));
}

export function isSealedInSites(name: string): boolean {
  return SEALED_SPELLINGS.has(spellingOf(name));
}

export function accountIn(attributes: Attributes = {}): Account {
  const account: Account = {};
  for (const part of ACCOUNT_PARTS) {
    const value = attributes[ACCOUNT_URNS[part]]?.[0];
    if (value !== undefined) account[part] = value;
  }
  return account;
}

export function isWhole(account: Account): boolean {
  return ACCOUNT_PARTS.every((part) => account[part] !== undefined);
}

/** What `Indexes.accounts` has a value under. */
export function accountKey(part: AccountPart, value: string): string {
  return `${part.charAt(0)}${value}`;
}
