/** Keeps each CA of a hashed folder to the subjects that its policy files give it. */
import type { X509Certificate } from 'node:crypto';
import { extname } from 'node:path';
import { messageOf, quote } from '../errors.js';
import { readCertificate } from '../model/certificates.js';
import { decodeText, readFileBytes } from '../text.js';
import { fieldsOf, nameOf, subjectKeyOf } from './certificate-fields.js';
import { filesIn, stemOf } from './files.js';
import { isRoot, type Path } from './paths.js';
import { comparable, parseNamespaces, parseSigningPolicy, type Rule } from './policy-formats.js';

interface Policy {
  file: string;
  rules: Rule[];
  /** Why the file could not be read. */
  fault?: string;
}

const POLICY_FILE = /^[0-9a-f]{8}\.(namespaces|signing_policy)$/i;

export class Namespaces {
  /** What an operator should mend. */
  readonly warnings: string[] = [];
  readonly #policies = new Map<X509Certificate, Policy[]>();
  readonly #names = new WeakMap<X509Certificate, string>();

  /** `stems` has each CA's paths in `folder`, less the `.0`. */
  constructor(folder: string, stems: Map<X509Certificate, string[]>) {
    const policies = (filesIn(folder, POLICY_FILE) ?? []).map(readPolicy);
    if (policies.length === 0) return;
    const unused = new Set(policies);
    for (const [authority, ownStems] of stems) {
      const own = policies.filter(({ file }) => ownStems.includes(stemOf(file)));
      this.#policies.set(authority, own);
      for (const policy of own) unused.delete(policy);
      const fault = this.#fault(authority);
      if (fault !== undefined) this.warnings.push(fault);
      if (own.length === 0 && isRoot(authority)) {
        this.warnings.push(
          `the CA ${nameOf(authority)} has no .namespaces or .signing_policy, so it may vouch for any subject`,
        );
      }
    }
    for (const { file } of unused) {
      this.warnings.push(`${quote(file)} is not used, as its CA is not beside it under that hash`);
    }
  }

  refusal(path: Path): string | undefined {
    const [root, ...below] = path.toReversed();
    if (!root) return undefined;
    const above = [root];
    let inForce: Policy[] = [];
    for (const certificate of below) {
      const [issuer = root] = above;
      const fault = this.#fault(issuer);
      if (fault !== undefined) return fault;
      const named = this.#policiesFor(issuer, above);
      const [ownFile] = this.#policies.get(issuer) ?? [];
      if (ownFile && named.length === 0) {
        return `${quote(ownFile.file)} has no rule for its CA ${nameOf(issuer)}; add one`;
      }
      // Without this, a CA could escape its limits by making a CA below it.
      if (named.length > 0) inForce = named;
      const isKeyChange = certificate !== path[0] && isSelfIssued(certificate);
      const against = inForce.find((policy) => !isKeyChange && !this.#permits(policy, certificate));
      if (against) {
        return `${quote(against.file)} does not let ${nameOf(issuer)} vouch for ${nameOf(certificate)}`;
      }
      above.unshift(certificate);
    }
    return undefined;
  }

  #fault(authority: X509Certificate): string | undefined {
    const broken = this.#policies.get(authority)?.find(({ fault }) => fault !== undefined);
    if (!broken) return undefined;
    return `the CA ${nameOf(authority)} is not trusted until ${quote(broken.file)} is mended: ${broken.fault}`;
  }

  /** Of each format, the rules for `issuer` from the nearest CA that has some. It is itself the first. */
  #policiesFor(issuer: X509Certificate, owners: X509Certificate[]): Policy[] {
    const found: Policy[] = [];
    for (const owner of owners) {
      const formatsFound = found.map(({ file }) => extname(file));
      for (const { file, rules: all } of this.#policies.get(owner) ?? []) {
        const isForIssuer = (rule: Rule): boolean =>
          (rule.issuer ?? this.#nameOf(owner)) === this.#nameOf(issuer);
        const rules = all.filter(isForIssuer);
        if (rules.length > 0 && !formatsFound.includes(extname(file))) found.push({ file, rules });
      }
    }
    return found;
  }

  #permits({ rules }: Policy, certificate: X509Certificate): boolean {
    const matching = rules.filter(({ matches }) => matches(this.#nameOf(certificate)));
    return matching.length > 0 && matching.every(({ permits }) => permits);
  }

  /** Read as sign-in reads it, so that the name that is checked is the name that is used. */
  #nameOf(certificate: X509Certificate): string {
    const name =
      this.#names.get(certificate) ?? comparable(readCertificate(certificate.raw).subject);
    this.#names.set(certificate, name);
    return name;
  }
}

function isSelfIssued(certificate: X509Certificate): boolean {
  return subjectKeyOf(certificate) === fieldsOf(certificate).issuer;
}

function readPolicy(file: string): Policy {
  const parse = /\.namespaces$/i.test(file) ? parseNamespaces : parseSigningPolicy;
  try {
    const rules = parse(policyText(readFileBytes(file)));
    return { file, rules, fault: rules.length === 0 ? 'it has no rule' : undefined };
  } catch (error) {
    return { file, rules: [], fault: messageOf(error) };
  }
}

/** A comment may be in any code page. A rule may not: the name that it means would be a guess. */
function policyText(bytes: Buffer): string {
  try {
    return decodeText(bytes);
  } catch {
    const uncommented = bytes.toString('latin1').replace(/^[ \t]*#(?!NAMESPACES-).*/gm, '');
    return decodeText(Buffer.from(uncommented, 'latin1'));
  }
}
