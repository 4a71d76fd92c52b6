/**
 * Holds certificates against revocation lists, by the rules of `openssl verify -crl_check_all`.
 * OpenSSL cannot do it alone. Node.js runs its check only in a handshake, and so not after a reload.
 * It refuses a CA without a list, and that error cannot be forgiven: it hides all earlier ones.
 */
import type { X509Certificate } from 'node:crypto';
import { quote } from '../errors.js';
import { fieldsOf, inOneLine, nameOf, subjectKeyOf } from './certificate-fields.js';
import type { RevocationList } from './revocation-list.js';

interface SignedList {
  list: RevocationList;
  /** Undefined if no key of the CA signed it. */
  signer: X509Certificate | undefined;
  /** Whether the signer is in the path, and not just another key of the CA. */
  isOwn: boolean;
}

export class Revocation {
  readonly #authorities: X509Certificate[];
  readonly #isListRequired: boolean;
  readonly #listsByName = new Map<string, RevocationList[]>();
  readonly #listsBySigner = new WeakMap<X509Certificate, RevocationList[]>();
  readonly #keysByName = new Map<string, X509Certificate[]>();

  constructor(authorities: X509Certificate[], lists: RevocationList[], isListRequired: boolean) {
    this.#authorities = authorities;
    this.#isListRequired = isListRequired;
    for (const authority of authorities)
      append(this.#keysByName, subjectKeyOf(authority), authority);
    for (const list of lists) {
      for (const name of list.authorities) append(this.#listsByName, name, list);
    }
  }

  /** `path` runs from the client's certificate to a root. */
  refusal(path: X509Certificate[], now: number): string | undefined {
    for (const [index, certificate] of path.entries()) {
      const [issuer = certificate, ...above] = path.slice(index + 1);
      const lists = this.#listsOf(issuer, above);
      let refusal = this.#revoked(certificate, lists);
      // A root can revoke itself, but needs no list to vouch for it.
      if (issuer !== certificate) refusal ??= this.#unproven(certificate, lists, now);
      if (refusal !== undefined) return refusal;
    }
    return undefined;
  }

  /** Any list that names it counts, even one that could not vouch for it. */
  #revoked(certificate: X509Certificate, lists: SignedList[]): string | undefined {
    const fields = fieldsOf(certificate);
    const found = lists.find(({ list }) => list.revokes(fields));
    if (!found) return undefined;
    const isConfigured = this.#authorities.includes(certificate);
    const advice = isConfigured ? '; take it out of tls.clientCa' : '';
    const which = `${nameOf(certificate)}, serial ${certificate.serialNumber},`;
    return `${which} is revoked by ${quote(found.list.file)}${advice}`;
  }

  #unproven(certificate: X509Certificate, lists: SignedList[], now: number): string | undefined {
    if (lists.length === 0 && !this.#isListRequired) return undefined;
    const fields = fieldsOf(certificate);
    const issuer = quote(inOneLine(certificate.issuer));
    const forged = lists.find(({ list, signer }) => !signer && list.issuer === fields.issuer);
    if (forged) {
      return `the CRL ${quote(forged.list.file)} has no good signature of ${issuer}; replace it`;
    }
    const own = lists.filter(({ isOwn }) => isOwn);
    if (own.length === 0 && this.#isListRequired) {
      return `the CA ${issuer} has no CRL of its own, and tls.requireCrl is on`;
    }
    const faults: string[] = [];
    // A list of the CA's other key stands in only where this key has none.
    for (const { list, signer } of own.length > 0 ? own : lists) {
      const lacksRight = signer !== undefined && !fieldsOf(signer).maySignLists;
      const fault = lacksRight ? 'has a signer without cRLSign' : list.shortcoming(fields, now);
      if (fault === undefined) return undefined;
      faults.push(`${quote(list.file)} ${fault}`);
    }
    return `the CA ${issuer} needs a current, full CRL: ${[...new Set(faults)].join('; ')}`;
  }

  /** A CA that changes its key keeps its name, and its new key may revoke what the old one signed. */
  #listsOf(issuer: X509Certificate, above: X509Certificate[]): SignedList[] {
    const name = subjectKeyOf(issuer);
    const inPath = [issuer, ...above.filter((other) => subjectKeyOf(other) === name)];
    const keys = [...inPath, ...(this.#keysByName.get(name) ?? [])];
    return (this.#listsByName.get(name) ?? []).map((list) => {
      const signer = keys.find((key) => this.#signedBy(key, name).includes(list));
      return { list, signer, isOwn: signer !== undefined && inPath.includes(signer) };
    });
  }

  #signedBy(signer: X509Certificate, name: string): RevocationList[] {
    const lists =
      this.#listsBySigner.get(signer) ??
      (this.#listsByName.get(name) ?? []).filter((list) => list.isSignedBy(signer.publicKey));
    this.#listsBySigner.set(signer, lists);
    return lists;
  }
}

function append<Item>(map: Map<string, Item[]>, key: string, item: Item): void {
  map.set(key, [...(map.get(key) ?? []), item]);
}
