import { XML_NAMESPACE, XSI_NAMESPACE } from '@fastify-conneg/model/internal/schema'
import type { XsdDocument } from '../load/parse.js'

/** The words that cannot name a type or a constant, and the names that the generated file uses itself. */
const RESERVED = `
  any arguments as asserts await bigint boolean break case catch class const continue debugger default delete do else enum
  eval export exports extends false finally for function globalThis if implements import in infer instanceof interface
  intrinsic keyof let module never new null number object package private protected public readonly require return static
  string super switch symbol this throw true try typeof undefined unique unknown var void while with yield Object
  __proto__ definitions shared ref list ns xsd SchemaOf TypeBoxKind`

export const capitalized = (word: string) => word.charAt(0).toUpperCase() + word.slice(1)

/** Converts an XML name to a JavaScript identifier: `purchase-order` becomes `purchaseOrder`. */
export function toIdentifier(name: string): string {
  const [first = '', ...rest] = name.split(/[^\p{ID_Continue}]/u)
  const joined = first + rest.map(capitalized).join('')
  return /^[\p{ID_Start}_]/u.test(joined) ? joined : `_${joined}`
}

/** Allocates names, and never the same one twice. */
export class UniqueNames {
  readonly #taken: Set<string>

  private constructor(reserved: readonly string[]) {
    this.#taken = new Set(reserved)
  }

  static forExports(): UniqueNames {
    return new UniqueNames(RESERVED.trim().split(/\s+/))
  }

  /** Avoids names such as `constructor`, which a validator or serializer would find on every object. */
  static forProperties(): UniqueNames {
    return new UniqueNames([...Object.getOwnPropertyNames(Object.prototype), 'toJSON'])
  }

  static forPrefixes(): UniqueNames {
    return new UniqueNames(['xml', 'xmlns', 'xsi', '__proto__'])
  }

  has(name: string): boolean {
    return this.#taken.has(name)
  }

  /** Allocates the first of the names that is free. If none is, it appends a number to the first name. */
  allocate(...wanted: string[]): string {
    let name = wanted.find((each) => !this.#taken.has(each))
    for (let number = 2; name === undefined || this.#taken.has(name); number++) name = `${wanted[0]}${number}`
    this.#taken.add(name)
    return name
  }
}

/** Maps each namespace to the prefix that the schema files use for it. */
export function prefixesOf(documents: readonly XsdDocument[]): Map<string, string> {
  const names = UniqueNames.forPrefixes()
  const prefixes = new Map([
    [XML_NAMESPACE, 'xml'],
    [XSI_NAMESPACE, 'xsi'],
  ])
  const declared = documents.flatMap(({ root }) => [...root.tag.scope.prefixes])
  for (const { namespace } of documents) {
    if (namespace === '' || prefixes.has(namespace)) continue
    const wanted = declared
      .filter(([prefix, uri]) => prefix !== '' && uri === namespace)
      .map(([prefix]) => prefix)
    prefixes.set(namespace, names.allocate(...wanted, 'ns'))
  }
  return prefixes
}
