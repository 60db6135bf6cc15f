// A Rolldown plugin that joins the model's internal entry points into one module, because Node takes time for each
// module that it resolves and loads. The source and the types keep one entry point for each topic.
import { readdirSync } from 'node:fs'
import { resolve } from 'node:path'

const FOLDER = 'packages/model/src/internal'
const PREFIX = '@fastify-conneg/model/internal/'
export const ALL_TOPICS = '\0model-topics'

export function modelTopics() {
  return {
    name: 'model-topics',
    resolveId(id) {
      if (id === ALL_TOPICS) return id
      // The model's package.json maps every topic to the joined module, so any one of them stands for all.
      return id.startsWith(PREFIX) ? { id: `${PREFIX}basics`, external: true } : null
    },
    load(id) {
      if (id !== ALL_TOPICS) return null
      return readdirSync(FOLDER)
        .map((file) => `export * from ${JSON.stringify(resolve(FOLDER, file))}\n`)
        .join('')
    },
  }
}
