import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { parseArgs } from 'node:util'
import { compile } from './compile.js'
import { XsdError } from './errors.js'
import { GENERATED_MARKER } from './print/print.js'

const HELP = `Usage: fastify-conneg xsd <file.xsd> --out <folder> [options]

Writes <folder>/index.ts, with a TypeScript type and a JSON Schema for each root element of an XSD.

Options:
  --out <folder>           The folder for index.ts. It is made if need be.
  --root <name>            A global element to export. It may be repeated. Without it, all those
                           of the entry file are. Write {namespace}name if a name is ambiguous.
  --map <location>=<file>  A local file for a schemaLocation, or for an imported namespace. It may
                           be repeated. Nothing is ever fetched.
  --check                  Writes nothing, and fails if index.ts is missing or out of date.
  -h, --help               Shows this text.

Exit codes:
  0  Done, or up to date.
  1  The XSD cannot be read or mapped, or index.ts cannot be written or is out of date.
  2  The arguments are wrong.
`

export interface Output {
  log(text: string): void
  error(text: string): void
}

class UsageError extends Error {}

/** Runs the command with the arguments that follow the program's name, and returns its exit code. */
export function runCommand(args: readonly string[], output: Output = console): number {
  try {
    const request = parse(args)
    output.log(request ? generate(request, output) : HELP.trimEnd())
    return 0
  } catch (error) {
    if (error instanceof UsageError) {
      output.error(`${error.message}\nRun "fastify-conneg xsd --help" to see how it is used.`)
      return 2
    }
    if (!(error instanceof XsdError)) throw error
    output.error(error.message)
    return 1
  }
}

function readArguments(args: readonly string[]) {
  const options = {
    out: { type: 'string' },
    root: { type: 'string', multiple: true },
    map: { type: 'string', multiple: true },
    check: { type: 'boolean' },
    help: { type: 'boolean', short: 'h' },
  } as const
  try {
    return parseArgs({ args: [...args], options, allowPositionals: true })
  } catch (error) {
    throw new UsageError((error as Error).message.split('. To specify')[0])
  }
}

/** Returns `undefined` for `--help`. */
function parse(args: readonly string[]) {
  const { values, positionals } = readArguments(args)
  const [command, entry, ...others] = positionals
  if (values.help) return undefined
  if (command !== 'xsd')
    throw new UsageError(
      `${command === undefined ? 'Name a command.' : `There is no command "${command}".`} The only one is "xsd".`,
    )
  if (entry === undefined || others.length > 0)
    throw new UsageError('Name one XSD file. Those that it includes and imports are found from there.')
  if (!values.out) throw new UsageError('Name the folder for the generated code with --out.')
  const map = (values.map ?? []).map((pair) => {
    // The location can be a URL that contains "=".
    const at = pair.lastIndexOf('=')
    if (at < 1 || at === pair.length - 1)
      throw new UsageError(`--map takes <location>=<file>, but is "${pair}".`)
    return [pair.slice(0, at), pair.slice(at + 1)] as const
  })
  return { entry, out: values.out, roots: values.root, map: new Map(map), check: values.check }
}

function generate(
  { entry, out, check, ...options }: NonNullable<ReturnType<typeof parse>>,
  output: Output,
): string {
  const { module, source, warnings } = compile(entry, options)
  for (const warning of warnings) output.error(warning)
  const file = join(out, 'index.ts')
  try {
    // Git may have changed the line endings.
    const before = existsSync(file) ? readFileSync(file, 'utf8').replaceAll('\r\n', '\n') : undefined
    if (check && before === source) return `${file} is up to date.`
    if (check)
      throw new XsdError(
        { file },
        `The file is ${before === undefined ? 'missing' : 'out of date'}. Run the command without --check.`,
      )
    if (before && !before.includes(GENERATED_MARKER))
      throw new XsdError(
        { file },
        'This command did not write the file, and so leaves it alone. Choose another --out.',
      )
    mkdirSync(out, { recursive: true })
    writeFileSync(file, source)
  } catch (error) {
    throw error instanceof XsdError
      ? error
      : new XsdError({ file }, `The file cannot be written: ${(error as Error).message}`)
  }
  const names = module.roots.map(({ name }) => name)
  return `Wrote ${file}, which exports ${names.length > 8 ? `${names.length} roots` : names.join(', ')} and xsd.`
}
