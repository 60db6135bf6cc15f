// Makes one package of all the built ones in dist/, which is what an install from git gets. npm cannot fetch a workspace from git.
import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { dirname, posix } from 'node:path'

const OWN_IMPORT = /(?<=(?:from |import |import\(|declare module )['"])@fastify-conneg\/[\w/]+/g

rmSync('dist', { recursive: true, force: true })
for (const name of readdirSync('packages')) {
  if (JSON.parse(readFileSync(`packages/${name}/package.json`, 'utf8')).private) continue
  for (const file of readdirSync(`packages/${name}/dist`, { recursive: true })) {
    if (!/\.(?:c?js|d\.ts)$/.test(file)) continue
    const target = posix.join('dist', name, file.replaceAll('\\', '/'))
    const text = readFileSync(`packages/${name}/dist/${file}`, 'utf8').replace(OWN_IMPORT, (specifier) => {
      const [, other, entry = 'index'] = specifier.split('/')
      return `./${posix.relative(posix.dirname(target), `dist/${other}/${entry}.js`)}`
    })
    mkdirSync(dirname(target), { recursive: true })
    writeFileSync(target, text)
  }
}
