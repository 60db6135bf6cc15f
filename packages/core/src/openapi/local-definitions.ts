import { stringifyJson } from '@fastify-conneg/model/internal/data'
import {
  isJsonSchema,
  isObject,
  mapSubschemas,
  subschemasOf,
  type SchemaNode,
} from '@fastify-conneg/model/internal/schema'
import { forEachObject, type ApiDocument, type Components } from './document.js'

const CARRIER = 'x-conneg-definitions'
const LOCAL_REFERENCE = /^#\/definitions\/([^/]+)((?:\/.*)?)$/s
const PLACEHOLDER = /^(conneg-local-\d+-\d+)((?:\/.*)?)$/s

const mapValues = (map: SchemaNode, change: (value: unknown) => unknown) =>
  Object.fromEntries(Object.entries(map).map(([key, value]) => [key, change(value)]))
const hasOwnBase = ({ $id }: SchemaNode) => typeof $id === 'string' && !$id.startsWith('#')

/**
 * Turns the `definitions` inside a route's schema into named schemas of the document. @fastify/swagger drops
 * `definitions` but keeps the references to them. So this class moves them into an extra `allOf` entry, which
 * @fastify/swagger converts to the document's OpenAPI version like any other schema.
 */
export class LocalDefinitions {
  /** A number for each distinct `definitions` object, keyed by its JSON text. */
  readonly #numbers = new Map<string, number>()
  /** The name of each definition, keyed by the placeholder that replaces it while the document is generated. */
  readonly #names = new Map<string, string>()

  /** Returns a route's body and response schemas in the form that is passed to @fastify/swagger. */
  prepare({ body, response }: { body?: unknown; response?: unknown } = {}): object {
    return {
      ...(body !== undefined && { body: this.#prepareBody(body) }),
      ...(isObject(response) && { response: mapValues(response, (each) => this.#prepareBody(each)) }),
    }
  }

  #prepareBody(body: unknown): unknown {
    if (!isObject(body) || !isJsonSchema(body)) return body
    if (!isObject(body.content)) return this.#prepareSchema(body, true)
    const content = mapValues(body.content, (media) =>
      isObject(media) && media.schema ? { ...media, schema: this.#prepareBody(media.schema) } : media,
    )
    return { ...body, content }
  }

  /** Returns the same object if it contains no `definitions`. */
  #prepareSchema(schema: SchemaNode, isRoot = false): SchemaNode {
    let hasChanged = false
    const copy = mapSubschemas(schema, (inner) => {
      const prepared = this.#prepareSchema(inner)
      hasChanged ||= prepared !== inner
      return prepared
    })
    const result = hasChanged ? copy : schema
    return (isRoot || hasOwnBase(schema)) && usesDefinitions(result) ? this.#withCarrier(result) : result
  }

  #withCarrier({ definitions, ...schema }: SchemaNode): SchemaNode {
    const text = stringifyJson(definitions)
    if (!this.#numbers.has(text)) this.#numbers.set(text, this.#numbers.size)
    const number = this.#numbers.get(text)!
    const entries = Object.entries(definitions as SchemaNode)
    const placeholders = new Map(entries.map(([name], index) => [name, `conneg-local-${number}-${index}`]))
    for (const [name, placeholder] of placeholders) this.#names.set(placeholder, name)

    function redirect(node: SchemaNode): SchemaNode {
      const copy = mapSubschemas(node, (inner) => (hasOwnBase(inner) ? inner : redirect(inner)))
      const [, token, rest] = (typeof node.$ref === 'string' && LOCAL_REFERENCE.exec(node.$ref)) || []
      const placeholder = token && placeholders.get(decodePointerToken(token))
      return placeholder ? { ...copy, $ref: `#/definitions/${placeholder}${rest}` } : copy
    }

    const properties = Object.fromEntries(entries.map(([name, each]) => [placeholders.get(name)!, each]))
    // @fastify/swagger drops everything beside a `$ref`.
    const { $ref, allOf = [], ...others } = schema
    const parts = [...($ref === undefined ? [] : [{ $ref }]), ...(allOf as unknown[])]
    return redirect({ ...others, allOf: [...parts, { [CARRIER]: true, properties }] })
  }

  /** Removes the extra `allOf` entries, and adds the definitions that the document refers to under their own names. */
  moveInto(components: Components, document: ApiDocument): void {
    if (this.#names.size === 0) return
    const converted = new Map<string, unknown>()
    function collect(node: SchemaNode): void {
      const carrier: unknown = Array.isArray(node.allOf) && node.allOf.at(-1)
      if (!isObject(carrier) || !carrier[CARRIER]) return
      node.allOf = (node.allOf as unknown[]).slice(0, -1)
      if ((node.allOf as unknown[]).length === 0) delete node.allOf
      forEachObject(carrier, collect)
      for (const entry of Object.entries(carrier.properties as SchemaNode)) converted.set(...entry)
    }
    forEachObject(document, collect)

    const added = new Map<string, string>()
    const parts: unknown[] = [document]
    for (const part of parts) {
      forEachObject(part, (node) => {
        const [, placeholder = '', rest] = PLACEHOLDER.exec(components.nameIn(node) ?? '') ?? []
        if (!converted.has(placeholder)) return
        if (!added.has(placeholder)) {
          const schema = converted.get(placeholder) as SchemaNode
          added.set(placeholder, components.add(this.#names.get(placeholder)!, schema))
          parts.push(schema)
        }
        node.$ref = components.referenceTo(added.get(placeholder)! + rest)
      })
    }
  }
}

/** Whether a schema has `definitions` and refers to them. */
function usesDefinitions(schema: SchemaNode): boolean {
  const refers = (node: SchemaNode): boolean =>
    (typeof node.$ref === 'string' && LOCAL_REFERENCE.test(node.$ref)) ||
    [...subschemasOf(node)].some(([, inner]) => !hasOwnBase(inner) && refers(inner))
  return isObject(schema.definitions) && refers(schema)
}

/** Decodes one token of a JSON Pointer in a URI (RFC 6901 §6). */
function decodePointerToken(token: string): string {
  const decoded = token.replace(/(?:%[\dA-F]{2})+/gi, (escapes) =>
    Buffer.from(escapes.replaceAll('%', ''), 'hex').toString(),
  )
  return decoded.replaceAll('~1', '/').replaceAll('~0', '~')
}
