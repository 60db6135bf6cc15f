import { createHash } from 'node:crypto'
import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import type { FastifyStaticOptions } from '@fastify/static'

const root = join(import.meta.dirname, '../../public')

const hash = createHash('sha256')
for (const name of readdirSync(root).sort()) hash.update(readFileSync(join(root, name)))

/** The path changes whenever a file changes, so browsers may cache the files for a year. */
export const assets = {
  root,
  prefix: `/static/${hash.digest('hex').slice(0, 10)}/`,
  maxAge: '1y',
  immutable: true,
} satisfies FastifyStaticOptions
