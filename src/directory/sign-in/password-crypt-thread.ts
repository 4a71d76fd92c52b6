/** The thread that works out crypt(3) hashes. It answers each password with the digest's text. */
import { isUtf8 } from 'node:buffer';
import { parentPort } from 'node:worker_threads';
import { hashSync } from 'bcryptjs';
import { desCrypt, md5Crypt, shaCrypt, type Setting } from './password-crypt-rounds.js';

function digestOf(setting: Setting, password: Buffer): string {
  switch (setting.method) {
    case 'des':
      return desCrypt(password, setting);
    case 'md5':
      return md5Crypt(password, setting);
    case 'bcrypt':
      // The library takes only text.
      if (!isUtf8(password)) return '';
      return hashSync(password.toString(), setting.salt).slice(setting.salt.length);
    default:
      return shaCrypt(password, setting);
  }
}

parentPort?.on('message', ({ setting, password }: { setting: Setting; password: Uint8Array }) => {
  parentPort?.postMessage(digestOf(setting, Buffer.from(password)));
});
