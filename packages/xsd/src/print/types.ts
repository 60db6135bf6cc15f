import type { SchemaNode } from '@fastify-conneg/model/internal/schema'
import { DEFINITIONS_POINTER } from '../map/definitions.js'
import { comment, literal, propertyKey } from './literals.js'

const WIDTH = 110

/** Prints the exported TypeScript type for the data of a mapped schema. */
export function printType(name: string, schema: SchemaNode): string {
  const start = `${comment(schema.description)}export `
  const properties = Object.entries((schema.properties ?? {}) as Record<string, SchemaNode>)
  if (properties.length === 0) {
    const options = unionMembersOf(schema)
    const isLong = name.length + options.join(' | ').length > WIDTH
    return `${start}type ${name} =${isLong ? options.map((each) => `\n  | ${each}`).join('') : ` ${options.join(' | ')}`}\n`
  }
  const members = properties.map(([key, property]) => {
    // A fixed value is optional, because the writer fills it in.
    const isRequired = (schema.required as string[] | undefined)?.includes(key) && !('default' in property)
    return `${comment(property.description, '  ')}  ${propertyKey(key)}${isRequired ? '' : '?'}: ${unionMembersOf(property).join(' | ')}\n`
  })
  return `${start}interface ${name} {\n${members.join('')}}\n`
}

/** Returns the members of the TypeScript union for a schema. */
function unionMembersOf(schema: SchemaNode): string[] {
  if (typeof schema.$ref === 'string') return [schema.$ref.slice(DEFINITIONS_POINTER.length)]
  if (schema.anyOf) return (schema.anyOf as SchemaNode[]).flatMap(unionMembersOf)
  const values = 'const' in schema ? [schema.const] : (schema.enum as unknown[] | undefined)
  if (values) return values.map((value) => literal(value))
  return ([schema.type].flat() as string[]).map((type) => {
    if (type === 'object') return `{ [name: string]: ${schema.additionalProperties ? 'string' : 'never'} }`
    if (type !== 'array') return type === 'integer' ? 'number' : type
    const items = unionMembersOf(schema.items as SchemaNode)
    return items.length > 1 ? `(${items.join(' | ')})[]` : `${items[0]}[]`
  })
}
