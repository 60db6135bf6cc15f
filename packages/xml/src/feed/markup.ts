import type { WriteContext } from '@fastify-conneg/model'
import { anyShape } from '@fastify-conneg/model/internal/schema'
import { escapeAttribute, escapeText } from '../writing/escape.js'
import { XmlWriter } from '../writing/generic-writer.js'

type Attributes = Record<string, string | undefined>

/** Writes an element with the given indentation. */
export type Markup = (indent: string) => string

/** Returns `undefined` if `content` is `undefined`. Children and attributes that are `undefined` are left out. */
export function element(
  name: string,
  content: string | readonly (Markup | undefined)[] | undefined,
  attributes: Attributes = {},
): Markup | undefined {
  if (content === undefined || content === null) return undefined
  let open = `<${name}`
  for (const key in attributes)
    if (attributes[key] != null) open += ` ${key}="${escapeAttribute(attributes[key])}"`
  if (!Array.isArray(content)) return (indent) => `${indent}${open}>${escapeText(String(content))}</${name}>`
  return (indent) => {
    let children = ''
    for (const child of content as (Markup | undefined)[]) children += child?.(indent && `${indent}  `) ?? ''
    return children === '' ? `${indent}${open}/>` : `${indent}${open}>${children}${indent}</${name}>`
  }
}

export function documentOf(root: Markup, context: WriteContext): string {
  return XmlWriter.for(anyShape).document(() => root(context.pretty ? '\n' : ''), context)
}
