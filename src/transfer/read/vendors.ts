/** What columns are called: by people, and by the systems that export their users as tables. */

/**
 * For each meaning, its headers as `keyOf` gives them. A meaning is an LDAP attribute, or one that
 * `status.ts`, `dates.ts`, `cells.ts` or `table.ts` gives a rule for.
 */
export type Spellings = Readonly<Record<string, string>>;

export interface Vendor {
  /** Its table has every header of one of these sets. */
  readonly marks: readonly string[];
  /** These go before the common spellings, which still hold for columns that a user adds. */
  readonly spellings: Spellings;
}

export const COMMON: Spellings = {
  uid: 'label uid user username userid entity login loginname',
  accountName: 'samaccountname',
  principalName: 'userprincipalname upn [userprincipalname]',
  mail: 'mail email emails emailaddress mailaddress primaryemail',
  voPersonCertificateDN: 'dn subject subjectdn certificatedn distinguishedname',
  identity: 'identity identities',
  group: 'group groups vo memberof ismemberof',
  scope: 'scope',
  cn: 'name fullname',
  givenName: 'firstname givenname',
  sn: 'lastname surname familyname',
  userPassword: 'password',
  unicoreRole: 'role roles unicorerole',
  voAttribute: 'attribute attributes',
  voSuspended: 'suspended disabled vosuspended',
  suspended: `locked blocked inactive deactivated archived deleted expired banned lockedout
    issuspended isdisabled islocked isblocked isdeleted accountdisabled accountlocked
    accountsuspended nsaccountlock logindisabled dspwpaccountdisabled`,
  enabled: 'enabled active isenabled isactive accountenabled accountactive',
  status: `status accountstatus userstatus memberstatus membershipstatus employmentstatus
    employeestatus accountstate inetuserstatus`,
  optionalStatus: 'vopersonstatus',
  userAccountControl: 'useraccountcontrol',
  lockoutTime: 'lockouttime',
  expires: `expires expiry expiration expirydate expirationdate expiresat expireson validuntil
    validto enddate membershipexpirydate`,
  accountEnds: 'accountexpirationdate',
  accountExpires: 'accountexpires',
  expiresInDays: 'shadowexpire',
};

/** Attributes of our schema, which stay attributes besides telling of a lock or an expiry. */
export const ALSO_STORED: Spellings = {
  voPersonStatus: 'vopersonstatus',
  shadowExpire: 'shadowexpire',
};

const GOOGLE_WORKSPACE: Vendor = {
  marks: ['orgunitpath', 'passwordhashfunction', 'newstatus', 'lastsignin emailusage'],
  spellings: {
    optionalStatus: 'newstatus',
    hashFunction: 'passwordhashfunction',
    employeeNumber: 'employeeid',
    title: 'employeetitle',
    ou: 'department',
    telephoneNumber: 'workphone',
    mobile: 'mobilephone',
  },
};

/** Its download of users, its template for new ones, and the export of Microsoft 365's admin center. */
const ENTRA: Vendor = {
  marks: ['userprincipalname', '[userprincipalname]'],
  spellings: {
    // The template's column is "Block sign in (Yes/No) [accountEnabled]", in the user's language.
    suspended: 'blockcredential [accountenabled]',
    deletedAt: 'deleteddatetime softdeletiontimestamp',
    expires: 'employeeleavedatetime',
    userPassword: '[passwordprofile]',
    displayName: '[displayname]',
    givenName: '[givenname]',
    sn: '[surname]',
    title: 'jobtitle [jobtitle]',
    ou: 'department [department]',
    employeeNumber: 'employeeid [employeeid]',
    telephoneNumber: '[telephonenumber]',
    mobile: 'mobilephone [mobile]',
    st: 'state [state]',
    nothing: 'identities manager memberof',
  },
};

/** As PowerShell's `Get-ADUser | Export-Csv` and `csvde` write it. */
const ACTIVE_DIRECTORY: Vendor = {
  marks: [
    'samaccountname',
    'objectguid',
    'useraccountcontrol',
    'distinguishedname enabled',
    'distinguishedname userprincipalname',
  ],
  spellings: {
    kind: 'objectclass',
    groupDn: 'memberof',
    homeDirectory: 'unixhomedirectory',
    windowsHome: 'homedirectory',
    ou: 'department',
    st: 'state',
    // Its DNs name entries and not certificates, and its passwords are not exported.
    nothing: `dn distinguishedname manager member userpassword usercertificate usersmimecertificate
      jpegphoto accountlockouttime`,
  },
};

const KEYCLOAK: Vendor = {
  marks: ['username emailverified', 'username createdtimestamp', 'username realmroles'],
  spellings: {
    realmGroup: 'groups',
    serviceOf: 'serviceaccountclientid',
    nothing: 'disableablecredentialtypes',
  },
};

/** The one table that SRAM has is its list of invitations. Its groups are UUIDs. */
const SURF_SRAM: Vendor = {
  marks: ['shortnames invitees'],
  spellings: { people: 'invitees', groupList: 'shortnames', nothing: 'groups' },
};

/** Their paths start at the other system's top, which is the `--into` group here. */
export const FOREIGN_PATHS = ['orgunitpath'];

/** The first that fits is taken. */
export const VENDORS = [GOOGLE_WORKSPACE, ACTIVE_DIRECTORY, ENTRA, KEYCLOAK, SURF_SRAM];
