/** One reading of the client CAs, their lists and their policies. */
import type { X509Certificate } from 'node:crypto';
import { quote, SetupError } from '../errors.js';
import { nameOf } from './certificate-fields.js';
import { readAuthorities, readRevocationLists } from './files.js';
import { Namespaces } from './namespaces.js';
import { isRoot, type Path, withoutRings } from './paths.js';
import { Revocation } from './revocation.js';
import type { RevocationList } from './revocation-list.js';

export interface TrustSettings {
  /** This and `crl` may each be a PEM or DER file, or a hashed folder. */
  clientCa?: string;
  crl?: string;
  requireCrl?: boolean;
}

export class Trust {
  readonly authorities: X509Certificate[];
  readonly lists: RevocationList[];
  /** What an operator should mend. */
  readonly warnings: string[];
  readonly #revocation: Revocation;
  readonly #namespaces: Namespaces;

  /** Undefined if no client certificate is to be trusted. */
  static load({ clientCa, crl, requireCrl = false }: TrustSettings): Trust | undefined {
    if (clientCa !== undefined) return new Trust(clientCa, crl, requireCrl);
    if (crl === undefined && !requireCrl) return undefined;
    const setting = crl === undefined ? 'tls.requireCrl' : 'tls.crl';
    throw new SetupError(`${setting} is set but no client CA. Set tls.clientCa too, or remove it.`);
  }

  private constructor(clientCa: string, crl: string | undefined, requireCrl: boolean) {
    const { authorities: all, lists, stems } = readAuthorities(clientCa);
    if (!all.some(isRoot)) {
      throw new SetupError(
        `${quote(clientCa)} holds no root CA, so no client could be trusted. Add the root's certificate.`,
      );
    }
    const isAlreadyRead = crl === clientCa && lists.length > 0;
    const furtherLists = crl === undefined || isAlreadyRead ? [] : readRevocationLists(crl);
    const { authorities, leftOut } = withoutRings(all);
    this.authorities = authorities;
    this.lists = [...lists, ...furtherLists];
    this.#revocation = new Revocation(authorities, this.lists, requireCrl);
    this.#namespaces = new Namespaces(clientCa, stems);
    this.warnings = [...this.#namespaces.warnings, ...leftOut.map(ringWarning)];
    if (requireCrl && this.lists.length === 0) {
      this.warnings.push('tls.requireCrl is on and there is no CRL, so no certificate is trusted');
    }
  }

  /** What speaks against a path that OpenSSL has accepted, if anything. */
  refusal(path: Path, now: number): string | undefined {
    return this.#revocation.refusal(path, now) ?? this.#namespaces.refusal(path);
  }
}

function ringWarning(authority: X509Certificate): string {
  const which = `${nameOf(authority)}, serial ${authority.serialNumber},`;
  return `${which} is not used, as it closes a ring of CAs that sign each other`;
}
