import type { Core } from '../core.js'

export function installOpenApi(_core: Core): void {}
