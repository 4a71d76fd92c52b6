/** vodir's own extended operations. Requests and responses are JSON; docs/commands.md lists them. */
const ARC = '2.25.158591302991883841988885621435670336475.4';

export const ADMIN_OIDS = {
  nextPage: `${ARC}.1`,
  nameEntities: `${ARC}.2`,
  nameAttribute: `${ARC}.3`,
  log: `${ARC}.4`,
  erase: `${ARC}.5`,
  stageImport: `${ARC}.6`,
  commitImport: `${ARC}.7`,
  export: `${ARC}.8`,
  backup: `${ARC}.9`,
  verify: `${ARC}.10`,
  standing: `${ARC}.11`,
  people: `${ARC}.12`,
  memberships: `${ARC}.13`,
  endings: `${ARC}.14`,
  contents: `${ARC}.15`,
  latest: `${ARC}.16`,
  addApplication: `${ARC}.17`,
} as const;
