import { startCommand } from './cli.js';

/**
 * Runs `vodir`, and has it send itself a signal when it comes to a method such as `Client.ask`,
 * which then never returns. Earlier calls than number `call` go through.
 * Resolves to the signal that ended it.
 */
export async function signalledAt({ signal, module, method, call = 1 }, args) {
  const [owner, name] = method.split('.');
  const script = `import { ${owner} } from '${import.meta.resolve(`../../dist/${module}`)}';
    const original = ${owner}.prototype.${name};
    let calls = 0;
    ${owner}.prototype.${name} = function (...args) {
      if (++calls < ${call}) return original.apply(this, args);
      process.kill(process.pid, '${signal}');
      return new Promise(() => setTimeout(() => process.exit(1), 20000));
    };`;
  const hook = `data:text/javascript,${encodeURIComponent(script)}`;
  const { child, exited } = startCommand(args, { env: { NODE_OPTIONS: `--import=${hook}` } });
  const { stderr } = await exited;
  return child.signalCode ?? stderr;
}
