/** The cookie's token. Signing in again, in any tab, replaces the one that the page came with. */
export function csrfToken() {
  return document.cookie.match(/(?:^|; )csrftoken=(\w+)/)?.[1] ?? document.body.dataset.csrf;
}

export function renewTokens() {
  for (const field of document.getElementsByName("csrfmiddlewaretoken")) field.value = csrfToken();
}
