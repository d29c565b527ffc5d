/** The path under which the server is reached: empty, or such as "/video". */
export const BASE_PATH = new URL("..", import.meta.url).pathname.slice(0, -1);
