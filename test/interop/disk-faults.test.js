import { spawnSync } from 'node:child_process';
import { realpathSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect } from 'chai';
import { temporaryFolder, VODIR } from '../support/server.js';

const SCENARIOS = fileURLToPath(new URL('../support/disk-scenarios.js', import.meta.url));

function runUnder([wrapper, ...args], scenario, folder) {
  const command = [...args, process.execPath, SCENARIOS, scenario, folder];
  // strace counts calls thread by thread.
  const env = { ...process.env, UV_THREADPOOL_SIZE: '1' };
  const { error, status, stderr } = spawnSync(wrapper, command, {
    env,
    encoding: 'utf8',
    timeout: 60_000,
  });
  expect(status, error?.message ?? stderr).to.equal(0);
}

/** Makes these syncs of these files fail. The first is the set-up, and the second adds Amy. */
function failingSyncs(folder, files, calls) {
  const paths = files.flatMap((name) => ['-P', join(folder, 'store', name)]);
  const inject = `inject=fdatasync:error=EIO:when=${calls}`;
  return ['strace', '-f', '--seccomp-bpf', '-qq', '-e', 'trace=fdatasync', '-e', inject, ...paths];
}

describe('LevelDB on a bad disk', () => {
  it('refuses writes while it is full, and loses none that it takes afterwards', () => {
    const folder = temporaryFolder();
    const mount = 'mount -t tmpfs -o size=4m tmpfs "$0" && exec "$@"';
    runUnder(['unshare', '--map-root-user', '--mount', 'sh', '-c', mount, folder], 'full', folder);
  });

  it('allows that it may be full when a limit stops a write, though there is room', () => {
    const add = ['group', 'add', '/VO', '--description', 'x'.repeat(9000)];
    const command = [process.execPath, VODIR, ...add, '--data', temporaryFolder()];
    const { stderr } = spawnSync('prlimit', ['--fsize=8000', ...command], { encoding: 'utf8' });
    expect(stderr).to.include('disk is full or failing, so nothing was changed');
  });

  it('acknowledges a write whose sync failed once reopening has made it durable', () => {
    const folder = realpathSync(temporaryFolder());
    runUnder(failingSyncs(folder, ['000003.log'], '3'), 'oneFailedSync', folder);
  });

  it('reports an unknown outcome if reopening fails too, and then catches up', () => {
    const folder = realpathSync(temporaryFolder());
    runUnder(failingSyncs(folder, ['000003.log', '000005.ldb'], '3..4'), 'twoFailedSyncs', folder);
  });
});
