/** The aliases that vodir knows, against the attribute maps that Shibboleth and pysaml2 ship. */
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { expect } from 'chai';
import { Vocabulary } from '../../dist/model/vocabulary.js';
import { loadSchema } from '../../dist/schema/load.js';

const PYSAML2_PAIRS = `
import json
from saml2.attribute_converter import ac_factory
print(json.dumps([pair for each in ac_factory() for pair in each._fro.items()]))`;

/** Each map as pairs of a name on the wire and the name that an application gets. */
const MAPS = {
  pysaml2: () => JSON.parse(execFileSync('/usr/bin/python3', ['-c', PYSAML2_PAIRS])),
  // With the lines that are commented out, which sites are told to switch on.
  Shibboleth: () => {
    const xml = readFileSync('/etc/shibboleth/attribute-map.xml', 'utf8');
    return [...xml.matchAll(/<Attribute name="(.+?)" id="(.+?)"/g)].map((match) => match.slice(1));
  },
};

describe('names that a consumer reads as one attribute', () => {
  const vocabulary = new Vocabulary(loadSchema([]));
  const typeOf = (text) => {
    const name = vocabulary.canonicalName(text);
    return (vocabulary.aliasedType(name) ?? vocabulary.ldapType(name))?.name;
  };

  for (const [consumer, readPairs] of Object.entries(MAPS)) {
    it(`have the rules of one attribute, for ${consumer}`, () => {
      const urnsByMeaning = new Map();
      for (const [name, meaning] of readPairs().filter(([name]) => name.startsWith('urn:'))) {
        urnsByMeaning.set(meaning, [...(urnsByMeaning.get(meaning) ?? []), name]);
      }
      const withAliases = [...urnsByMeaning].filter(([, urns]) => urns.length > 1);
      expect(withAliases.length).to.be.above(30);
      for (const [meaning, urns] of urnsByMeaning) {
        const types = new Set(urns.map(typeOf));
        // Shibboleth's ids are its own words: its `member` is isMemberOf.
        if (consumer === 'pysaml2') types.add(vocabulary.schema.attribute(meaning)?.name);
        expect([...types], `${meaning}: ${urns.join(' ')}`).to.have.length(1);
      }
    });
  }
});
