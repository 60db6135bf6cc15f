/** Passing constants as parameters costs the least time and memory, but the number of parameters is limited. */
const MAX_PARAMETERS = 2000

/**
 * Collects generated functions and compiles them together. Text from a schema enters the source only through
 * `literal`, and any other value only through `constant`. That prevents code injection.
 */
export class CodeBuilder {
  readonly #constants = new Map<unknown, string>()
  readonly #functions: string[] = []
  #nameCount = 0

  /** Returns the variable name by which the generated code can use a value. */
  constant(value: unknown): string {
    if (!this.#constants.has(value)) this.#constants.set(value, `c${this.#constants.size}`)
    return this.#constants.get(value)!
  }

  newName(stem: string): string {
    return `${stem}${this.#nameCount++}`
  }

  define(name: string, parameters: string, body: string): void {
    this.#functions.push(`function ${name}(${parameters}) {\n${body}\n}`)
  }

  /** Compiles the code, and returns the value of `expression` in it. */
  evaluate<Value>(expression: string): Value {
    const [names, values] = [[...this.#constants.values()], [...this.#constants.keys()]]
    const passed = names.slice(0, MAX_PARAMETERS)
    const others = names.slice(MAX_PARAMETERS).map((name, index) => `const ${name} = others[${index}]`)
    const source = ["'use strict'", ...others, ...this.#functions, `return ${expression}`].join('\n')
    // eslint-disable-next-line @typescript-eslint/no-implied-eval -- generating code is this class's job
    const create = new Function(['others', ...passed].join(), source) as (...values: unknown[]) => Value
    return create(values.slice(MAX_PARAMETERS), ...values.slice(0, MAX_PARAMETERS))
  }

  /**
   * Like `evaluate` for an expression that is a function, but the code is compiled only on the function's first call.
   */
  evaluateLazily<Parameters extends unknown[], Result>(
    expression: string,
  ): (...parameters: Parameters) => Result {
    let built: ((...parameters: Parameters) => Result) | undefined
    return (...parameters) => (built ??= this.evaluate<NonNullable<typeof built>>(expression))(...parameters)
  }
}

export function literal(value: string | number | boolean | null): string {
  return JSON.stringify(value)
}
