import { Argument, type Command } from 'commander';
import { examples } from '../flags.js';

const SHELLS = ['bash', 'zsh', 'fish'] as const;

export function addCompletion(program: Command): void {
  const command = program
    .command('completion')
    .description('print a script that lets your shell complete commands and flags')
    .addArgument(new Argument('<shell>').choices(SHELLS))
    .action(async (shell: (typeof SHELLS)[number]) => {
      const { completionScript } = await import('../completion.js');
      process.stdout.write(completionScript(program, shell));
    });
  examples(
    command,
    'completion bash > ~/.local/share/bash-completion/completions/hushtable',
    'completion zsh > ~/.zfunc/_hushtable',
    'completion fish > ~/.config/fish/completions/hushtable.fish',
  );
}
