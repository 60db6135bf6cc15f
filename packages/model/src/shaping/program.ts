/**
 * Collects the functions of a generated program. Text from a schema enters the source only through `literal`,
 * and any other value only through `constant`, so that neither can become code.
 */
export class Program {
  readonly #constants = new Map<unknown, string>()
  readonly #functions: string[] = []
  #names = 0

  /** The name under which the program can use a value. */
  constant(value: unknown): string {
    if (!this.#constants.has(value)) this.#constants.set(value, `constant${this.#constants.size}`)
    return this.#constants.get(value)!
  }

  newName(stem: string): string {
    return `${stem}${this.#names++}`
  }

  define(name: string, parameters: string, body: string): void {
    this.#functions.push(`function ${name}(${parameters}) {\n${body}\n}`)
  }

  /** Gives the function that `expression` is in the program. The engine parses the source when that is first called. */
  build<Parameters extends unknown[], Result>(expression: string): (...parameters: Parameters) => Result {
    const source = `'use strict'\n${this.#functions.join('\n')}\nreturn ${expression}`
    const constants = this.#constants
    let built: ((...parameters: Parameters) => Result) | undefined
    const evaluate = () => {
      // eslint-disable-next-line @typescript-eslint/no-implied-eval -- generating code is this class's job
      const create = new Function(...constants.values(), source) as (
        ...values: unknown[]
      ) => NonNullable<typeof built>
      return create(...constants.keys())
    }
    return (...parameters) => (built ??= evaluate())(...parameters)
  }
}

export function literal(value: string | number | boolean | null): string {
  return JSON.stringify(value)
}
