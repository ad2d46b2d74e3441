"""The QNodes that users get, and what keeps them right under transforms."""
