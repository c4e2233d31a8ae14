"""`make translations`: add the source's new messages to each catalogue, and drop the old ones."""

from scheduler.when import LANGUAGES
from tests.translations import catalogue_files
from tests.translations.checks import problems

for language in LANGUAGES:
    if language != "en":
        catalogue_files.write(language, catalog := catalogue_files.updated(language))
        found = list(problems(catalog))
        print(f"{language}: {len(catalog)} messages, {len(found)} to do")
