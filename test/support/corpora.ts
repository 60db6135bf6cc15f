import { existsSync } from 'node:fs'
import { join, resolve } from 'node:path'

const directory = resolve(process.env.CONFORMANCE_DIR ?? join(import.meta.dirname, '../../../shared/corpora'))

/** The path of a file or folder of the public test corpora, which are kept outside the repository. */
export function corpus(...segments) {
  const path = join(directory, ...segments)
  if (!existsSync(path))
    throw new Error(`${path} does not exist. Set CONFORMANCE_DIR to the corpora's folder.`)
  return path
}
