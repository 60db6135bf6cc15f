import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'

export const root = join(import.meta.dirname, '../..')

/** The text of a file, by its path from the repository's root. */
export const read = (path) => readFileSync(join(root, path), 'utf8')

const pagesIn = (folder) =>
  readdirSync(join(root, folder))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `${folder}/${name}`)

export const guides = pagesIn('docs/guides')
/** Every page that is not a guide. */
export const reference = ['docs', 'docs/reference', 'docs/internals'].flatMap(pagesIn)
