from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("moderation", "0006_outcome_labels"),
    ]

    operations = [
        migrations.AddField(
            model_name="captionfile",
            name="address",
            field=models.TextField(blank=True, help_text="Its URL, if it was named and not sent"),
        ),
        migrations.AddField(
            model_name="captionfile",
            name="error",
            field=models.TextField(blank=True, help_text="Why it could not be fetched"),
        ),
        migrations.AddField(
            model_name="captionfile",
            name="is_due",
            field=models.BooleanField(default=False, help_text="It is to be fetched before the next verdict"),
        ),
    ]
