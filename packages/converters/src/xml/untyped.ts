import { escapeText } from './escape.js'
import { encodeName } from './names.js'
import { textOf } from './values.js'

interface Tags {
  open: string
  close: string
  nil: string
}

const MOST_KEPT = 1000
const LONGEST_KEPT = 64
const known = new Map<string, Tags>()

/** Records repeat their keys, and spelling a name takes longer than writing its element. */
function tagsOf(key: string): Tags {
  let tags = known.get(key)
  if (!tags) {
    const name = encodeName(key)
    tags = { open: `<${name}>`, close: `</${name}>`, nil: `<${name} xsi:nil="true"/>` }
    if (known.size >= MOST_KEPT) known.clear()
    if (key.length <= LONGEST_KEPT) known.set(key, tags)
  }
  return tags
}

/** The content of an object of which no schema says anything, without indenting. */
export function untypedContent(object: object, onNil: () => void): string {
  let xml = ''
  for (const key of Object.keys(object)) {
    const value = (object as Record<string, unknown>)[key]
    xml += Array.isArray(value) ? elements(tagsOf(key), value, onNil) : element(tagsOf(key), value, onNil)
  }
  return xml
}

function elements(tags: Tags, values: readonly unknown[], onNil: () => void): string {
  let xml = ''
  for (const value of values) xml += element(tags, value, onNil)
  return xml
}

function element(tags: Tags, value: unknown, onNil: () => void): string {
  if (typeof value === 'string') return tags.open + escapeText(value) + tags.close
  if (typeof value !== 'object') return tags.open + textOf(value) + tags.close
  if (value === null) return (onNil(), tags.nil)
  return (
    tags.open +
    (Array.isArray(value) ? elements(tagsOf('item'), value, onNil) : untypedContent(value, onNil)) +
    tags.close
  )
}
