import os

from django.core.wsgi import get_wsgi_application

from config.datafolder import DataFolder

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "config.settings")
DataFolder.from_environment().create()

application = get_wsgi_application()
